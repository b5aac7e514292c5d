"""Find what would make a cell give another result when it is run again.

A name is *shared* if a cell reads it without having set it, or if a function reads it as a
global. A shared name must be set in one cell only, must not be changed in place elsewhere, and
must not hold a generator. Any other name is scratch, and may be used again.

A change made through an alias, or by a function to its argument, does not show in the source.
``python -m tests.regimes --rerun`` finds those.
"""

import ast
from collections import defaultdict

FUNCTIONS = (ast.FunctionDef, ast.Lambda, ast.ClassDef)
COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)

CHANGES_OWNER = {"append", "extend", "insert", "remove", "clear", "sort", "reverse", "update"}
CHANGES_OWNER |= {"add", "discard", "fill", "resize", "pop", "popitem", "setdefault"}
CHANGES_ARGUMENT = {"at", "shuffle", "fill_diagonal", "put", "copyto"}
RANDOM_GENERATORS = {"default_rng", "Random", "RandomState", "Generator", "SeedSequence"}
ITERATORS = {"iter", "zip", "map", "filter", "enumerate", "reversed"}
KEEPS_A_FUNCTION = {"explorer", "partial", "dict"}


def faults(cells):
    """Yield a sentence for each hazard in ``cells``, which are syntax trees by their number."""
    setters = defaultdict(list)
    readers = defaultdict(list)
    for number, tree in cells.items():
        for name in set_by(tree):
            setters[name].append(number)
        for name in needed_by(tree):
            readers[name].append(number)

    for name in sorted(readers):
        if len(setters[name]) > 1:
            yield f"`{name}` is set in cells {setters[name]}, and cells {readers[name]} rely on it"

    modules = {name for tree in cells.values() for name in _imported(tree)}
    for number, tree in cells.items():
        for name in sorted(_changed_from_outside(tree) - modules):
            yield f"cell {number} changes `{name}` in place, which outlives the change"
        for name in sorted(_generators(tree) & set(readers)):
            yield f"`{name}` of cell {number} is a generator, and cells {readers[name]} share it"


def needed_by(tree):
    """Return the names that a cell reads without having set them, or reads from a function."""
    return _inputs(tree.body, known=set()) | _read_later(tree)


def called(node):
    """Return the last word of what a call calls, or "" if the node is no call."""
    return ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else ""


def _in_scope(node):
    """Walk a node, without entering the functions and comprehensions inside it."""
    for child in ast.iter_child_nodes(node):
        yield child
        if not isinstance(child, FUNCTIONS + COMPREHENSIONS):
            yield from _in_scope(child)


def _imported(tree):
    aliases = [node for node in ast.walk(tree) if isinstance(node, ast.alias)]
    return {alias.asname or alias.name.partition(".")[0] for alias in aliases}


def set_by(scope):
    """Return the names that a cell, a statement or a function sets in its own scope."""
    names = set()
    for node in _in_scope(scope):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            names.add(node.id)
        elif isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.arg):
            names.add(node.arg)
        elif isinstance(node, ast.alias):
            names |= _imported(node)
    return names


def _free(node):
    """Return the names that a node reads from the scope around it."""
    if isinstance(node, ast.Name):
        return {node.id} if isinstance(node.ctx, ast.Load) else set()
    names = set().union(*map(_free, ast.iter_child_nodes(node)))
    if isinstance(node, ast.AugAssign):
        names.add(_root(node.target))
    if isinstance(node, COMPREHENSIONS):
        return (names - set_by(node)) | _free(node.generators[0].iter)
    if isinstance(node, ast.ClassDef):
        return names - set_by(node)
    if isinstance(node, FUNCTIONS):
        return (names - set_by(node)) | _free(node.args)  # defaults are read outside
    return names


def _inputs(statements, known):
    """Return the names that are read before they are set. ``known`` gains those that are set."""
    inputs = set()
    for statement in statements:
        if isinstance(statement, ast.If):
            inputs |= _free(statement.test) - known
            if_true = set(known)
            if_false = set(known)
            inputs |= _inputs(statement.body, if_true) | _inputs(statement.orelse, if_false)
            known |= if_true & if_false
        elif isinstance(statement, ast.For):
            inputs |= _inputs([statement.iter, statement.target, *statement.body], known)
            inputs |= _inputs(statement.orelse, known)
        elif isinstance(statement, ast.While):
            inputs |= _inputs([statement.test, *statement.body, *statement.orelse], known)
        elif isinstance(statement, ast.With):
            inputs |= _inputs([*statement.items, *statement.body], known)
        else:
            inputs |= _free(statement) - known
            known |= set_by(ast.Module([statement], []))
    return inputs


def _read_later(tree):
    """Return the globals of a cell's functions, but for lambdas that a call uses at once."""
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    used_at_once = []
    for call in calls:
        if called(call) not in KEEPS_A_FUNCTION:
            used_at_once += [*call.args, *(keyword.value for keyword in call.keywords)]

    def globals_in(node):
        if isinstance(node, ast.ClassDef):
            return _free(node)
        if isinstance(node, FUNCTIONS) and node not in used_at_once:
            return _free(node) - set_by(node)
        names = set().union(*map(globals_in, ast.iter_child_nodes(node)))
        return names - set_by(node) if isinstance(node, FUNCTIONS + COMPREHENSIONS) else names

    return globals_in(tree)


def _root(node):
    """Return ``a`` for ``a.b[c]``, and "" if there is no such name."""
    while isinstance(node, ast.Attribute | ast.Subscript):
        node = node.value
    return node.id if isinstance(node, ast.Name) else ""


def _changed(scope):
    """Return the names whose objects are changed in place, anywhere inside a node."""
    changed = []
    for node in ast.walk(scope):
        if isinstance(node, ast.Attribute | ast.Subscript) and not isinstance(node.ctx, ast.Load):
            changed.append(node)
        elif isinstance(node, ast.keyword) and node.arg == "out":
            changed.append(node.value)
        elif isinstance(node, ast.Expr) and called(node.value) in CHANGES_OWNER:
            changed.append(node.value.func)
        elif called(node) in ("pop", "popitem", "setdefault"):
            changed.append(node.func)
        elif isinstance(node, ast.Expr) and called(node.value) in CHANGES_ARGUMENT:
            changed += node.value.args[:1]
    return {_root(node) for node in changed} - {""}


def _changed_from_outside(tree):
    """Return what a cell changes without having made it, and what its functions change."""
    names = set()
    inputs = _inputs(tree.body, known=set())
    for statement in tree.body:
        if isinstance(statement, FUNCTIONS):
            names |= _changed(statement) & _free(statement)
        else:
            names |= _changed(statement) & inputs
    for node in ast.walk(tree):
        if isinstance(node, ast.Global):
            names.update(node.names)
    return names


def _generators(tree):
    """Return the names that a cell gives to something that is used up as it is read."""
    names = set()
    for node in _in_scope(tree):
        if not isinstance(node, ast.Assign):
            continue
        pairs = [(node.targets[0], node.value)]
        if isinstance(node.targets[0], ast.Tuple) and isinstance(node.value, ast.Tuple):
            pairs = zip(node.targets[0].elts, node.value.elts, strict=False)
        for target, value in pairs:
            lazy = isinstance(value, ast.GeneratorExp) or called(value) in ITERATORS
            if isinstance(target, ast.Name) and (lazy or called(value) in RANDOM_GENERATORS):
                names.add(target.id)
    return names
