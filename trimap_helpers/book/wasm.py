"""A function that numba has compiled, as WebAssembly.

numba's LLVM code is given another target, and emitted with no linker. Nobody supports that, so
the browser tests compare every live figure with its native result.

The module exports ``run(result, error, record)``, whose arguments are addresses, and which returns
a positive number if the function raised. Its constants lie at the bottom of the memory, and the
stack grows down towards them from ``STACK``.
"""

import re
from functools import cache
from typing import Any

import llvmlite.binding as llvm

STACK = 2**20
#: The functions of the C library that ``engine.js`` supplies, also with an f for single precision.
MATHEMATICS = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "atan2"),
    *("sinh", "cosh", "tanh", "asinh", "acosh", "atanh"),
    *("exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "pow", "cbrt", "hypot"),
    *("fmod", "fmin", "fmax", "round", "ldexp"),
)

_TRIPLE = "wasm32-unknown-unknown"
_PLUMBING = {"__linear_memory", "__stack_pointer", "__indirect_function_table", "__multi3"}
_SUPPLIED = {*_PLUMBING, *MATHEMATICS, *(name + "f" for name in MATHEMATICS)}
_LARGEST = STACK // 2
_ENTRY = """
define i32 @run({arguments}) "wasm-export-name"="run" {{
  %status = call i32 @"{name}"({arguments})
  ret i32 %status
}}
"""


@cache
def _machine() -> Any:
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    return llvm.Target.from_triple(_TRIPLE).create_target_machine(
        features="+simd128,+bulk-memory,+nontrapping-fptoint,+sign-ext",
        reloc="static",
        codemodel="default",
    )


def to_wasm(function: Any) -> bytes:
    """Return a function of one record as a module. It must not have come from numba's cache."""
    (compiled,) = function.overloads.values()
    name = compiled.fndesc.mangled_name
    source = compiled.library.get_llvm_str()
    given = compiled.library.get_function(name).arguments
    arguments = ", ".join(f"{x.type} %a{k}" for k, x in enumerate(given))
    module = llvm.parse_assembly(source + _ENTRY.format(name=name, arguments=arguments))
    module.triple = _TRIPLE
    module.data_layout = str(_machine().target_data)
    for part in (*module.functions, *module.global_variables):
        if not part.is_declaration and part.name != "run":
            part.linkage = "internal"  # so that the wrappers for Python are dropped
    passes = llvm.create_pass_builder(_machine(), llvm.create_pipeline_tuning_options(2))
    passes.getModulePassManager().run(module, passes)
    code = bytes(_machine().emit_object(module))

    if missing := sorted(_imports(code) - _SUPPLIED):
        raise TypeError(f"it calls {', '.join(missing)}, which a browser does not have")
    if len(code) > _LARGEST:
        raise TypeError(f"with its constants it takes {len(code)} bytes, which is over {_LARGEST}")
    return code


def _imports(code: bytes) -> set[str]:
    """Return the names that a module imports: each follows "env" and its own length."""
    found = re.finditer(rb"\x03env(.)", code, re.DOTALL)
    return {code[x.end() : x.end() + ord(x[1])].decode("latin-1") for x in found}
