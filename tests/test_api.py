"""The public names and signatures, which programs rely on. A break must be in the changelog."""

import dataclasses
import inspect
import re
import subprocess
import sys
from pathlib import Path

import trimap_helpers as tm
from trimap_helpers import book

RELEASED = Path(__file__).with_name("reference") / "release_3/api.txt"


def signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values()]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def describe(name, value):
    if inspect.isfunction(value) or inspect.ismethod(value):
        yield name + signature(value)
    elif not inspect.isclass(value):
        yield name
    else:
        yield name + (signature(value) if not issubclass(value, str | float) else "")
        ours = [c for c in value.__mro__ if c.__module__.startswith("trimap_helpers")]
        for member in sorted({n for c in ours for n in vars(c) if not n.startswith("_")}):
            yield from describe(f"{name}.{member}", getattr(value, member))
        if dataclasses.is_dataclass(value):
            yield from (f"{name}.{field.name}" for field in dataclasses.fields(value))


def public_api():
    for prefix, module in (("tm", tm), ("book", book)):
        for name in module.__all__:
            yield from describe(f"{prefix}.{name}", getattr(module, name))


def test_a_released_signature_has_only_gained_optional_arguments_or_is_in_the_changelog(request):
    changelog = (request.config.rootpath / "CHANGELOG.md").read_text(encoding="utf-8")
    breaks = changelog.partition("### Breaks")[2].partition("\n#")[0]
    today = set(public_api())
    for line in set(RELEASED.read_text(encoding="utf-8").splitlines()) - today:
        grown = re.escape(line.removesuffix(")")) + r"(, \*)?(, \w+=[^,]+)+\)"
        name = line.partition("(")[0]
        assert any(re.fullmatch(grown, new) for new in today) or f"`{name}`" in breaks, line


def test_the_manual_has_every_public_name(request):
    manual = (request.config.rootpath / "chapters/appendix/api.md").read_text(encoding="utf-8")
    documented = re.findall(
        r"^\.\. (?:autoclass|autofunction|data):: (\w+)(?![\w.])", manual, flags=re.M
    )
    assert sorted(documented) == sorted([*tm.__all__, *book.__all__])


def test_the_mathematics_imports_no_presentation_and_no_peers():
    command = [sys.executable, "-c", "import sys, trimap_helpers; print(*sys.modules)"]
    loaded = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    unwanted = {"matplotlib", "IPython", "ipywidgets", "dask", "shapely", "pynamicalsys"}
    assert "trimap_helpers.cells" in loaded and not unwanted & set(loaded)
