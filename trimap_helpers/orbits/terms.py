"""A user's function of q, p and S, compiled into a loop over the points of many orbits.

numba fixes the values of a function's globals when it compiles it. So we compile a copy, and use
that again only while all that the function reads has stayed the same. A copy also goes to Dask by
value, with those globals, and a worker compiles it once.
"""

import dis
import inspect
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from types import CellType, CodeType, FunctionType
from typing import Any

import cloudpickle
import numba
from numba.extending import is_jitted

from ..runtime.keys import short_hash

#: Makes the loop from a compiled function of three floats.
Loop = Callable[[Any], Callable[..., None]]

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}


def compile_into(loop: Loop, function: Any, name: str) -> Any:
    """Return a compiled loop around a function, which is plain or ``@njit``."""
    if not inspect.isfunction(function) and not is_jitted(function):
        raise TypeError(
            f"{name} must be a function {name}(q, p, S), made by def or lambda, "
            f"not {function!r:.60}"
        )
    try:
        snapshot = Snapshot()
        copy = snapshot.of_function(function)
        key = short_hash(cloudpickle.dumps(snapshot.read))
        return _compiled(loop, _Keyed(key, copy))
    except Exception as error:  # numba and pickle both raise errors of many kinds
        raise TypeError(
            f"numba cannot compile {name}. It must take the three numbers q, p and S, always "
            f"return one real number or truth value, and use only arithmetic, math, NumPy and "
            f"other such functions. The cause: {error}"
        ) from None


@dataclass(frozen=True)
class _Keyed:
    key: str
    function: Any = field(compare=False)


@lru_cache(maxsize=32)
def _compiled(loop: Loop, keyed: _Keyed) -> Any:
    """Give S as a float, whose powers do not wrap round, unless it must be an index or the like."""
    f = keyed.function
    try:
        return _looped(loop, f)
    except numba.TypingError:
        return _looped(loop, numba.njit(lambda q, p, S: f(q, p, int(S)), **_OPTIONS))


def _looped(loop: Loop, f: Any) -> Any:
    arguments = (numba.float64,) * 3
    result = f.typingctx.resolve_function_type(numba.typeof(f), arguments, {}).return_type
    if not isinstance(result, numba.types.Boolean | numba.types.Integer | numba.types.Float):
        raise TypeError(f"it returns {result}")
    return numba.njit(loop(f), **_OPTIONS)


class Snapshot:
    """Copies a function and the user's functions that it calls, for numba to compile afresh.

    Attributes:
        read: Their code, and every value that they can read.
    """

    def __init__(self, **options: Any) -> None:
        self._options = {"boundscheck": True, "forceinline": True, **_OPTIONS, **options}
        self.read: list[Any] = []
        self._copies: dict[Any, Any] = {}

    def of_function(self, given: Any) -> Any:
        """Return the copy, as a function of numba's that checks its indices."""
        if given in self._copies:
            return self._copies[given]
        f = given.py_func if is_jitted(given) else given
        attributes = sorted(_names(f.__code__, "LOAD_ATTR", "LOAD_METHOD"))
        scope = {"__name__": f.__module__}
        cells = tuple(CellType() for _ in f.__closure__ or ())
        copy = FunctionType(f.__code__, scope, f.__name__, f.__defaults__, cells)
        self._copies[given] = numba.njit(copy, **self._options)
        self.read += [f.__code__, f.__defaults__]
        for name in sorted(_names(f.__code__, "LOAD_GLOBAL") & f.__globals__.keys()):
            scope[name] = self._of_value(f.__globals__[name], f, attributes)
        for cell, original in zip(cells, f.__closure__ or (), strict=True):
            cell.cell_contents = self._of_value(original.cell_contents, f, attributes)
        return self._copies[given]

    def _of_value(self, value: Any, reader: Any, attributes: list[str]) -> Any:
        is_neighbour = inspect.isfunction(value) and value.__globals__ is reader.__globals__
        if is_neighbour or is_jitted(value):
            return self.of_function(value)
        self.read += _with_attributes(value, attributes, seen=set())
        return value


def _names(code: CodeType, *operations: str) -> set[str]:
    """Return the names that these operations load in some code, and in the code within it."""
    own = {x.argval for x in dis.get_instructions(code) if x.opname in operations}
    return own.union(*(_names(x, *operations) for x in code.co_consts if isinstance(x, CodeType)))


def _with_attributes(value: Any, names: list[str], seen: set[Any]) -> Iterator[Any]:
    """Yield a value, or for a module those of its attributes that have one of the names."""
    if not inspect.ismodule(value):
        yield value
    elif value not in seen:
        seen.add(value)
        yield value.__name__
        for name in names:
            yield from _with_attributes(vars(value).get(name), names, seen)
