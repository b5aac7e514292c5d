"""Find the random draws in a chapter's source that would not follow ``TRIMAP_SEED``."""

import ast
import inspect

import trimap_helpers as tm

from .reruns import RANDOM_GENERATORS, called


def _with_a_seed():
    """Yield the names of the public functions, classes and methods that take a seed."""
    for name in tm.__all__:
        public = getattr(tm, name)
        methods = inspect.getmembers(public, inspect.isfunction) if inspect.isclass(public) else []
        for word, function in [(name, public), *methods]:
            if inspect.isfunction(function) and "seed" in inspect.signature(function).parameters:
                yield name if word == "__init__" else word


SEEDED = {*_with_a_seed(), *RANDOM_GENERATORS}


def faults(cells):
    """Yield a sentence for each such draw in ``cells``, which are syntax trees by their number."""
    for number, tree in cells.items():
        for node in ast.walk(tree):
            if called(node) and not _follows_the_seed(node):
                yield f"cell {number}: {ast.unparse(node):.60} needs a seed from page.seed"


def _follows_the_seed(call):
    """One argument must be, or be named as, a seed. ``page.measure`` stands for its function."""
    is_measure = called(call) == "measure" and len(call.args) > 1
    home, _, name = ast.unparse(call.args[1] if is_measure else call.func).rpartition(".")
    given = {keyword.arg: keyword.value for keyword in call.keywords}
    if isinstance(given.get("seed"), ast.Constant):
        return False
    if name not in SEEDED:
        return home not in ("np.random", "random")
    return "cuts" in given or any("seed" in ast.unparse(x) for x in [*call.args, *given.values()])
