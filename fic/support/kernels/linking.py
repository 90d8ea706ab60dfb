"""Compiling a helper only to be linked into kernels.

Numba optimises every function, and makes machine code of it, with all that it calls. So a helper
five calls deep goes through LLVM six times, though only the kernel's copy ever runs. Here helpers
skip both. This leans on private names, so a Numba that lacks them compiles in its own way.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_PRIVATE_NAMES = (
    "_optimize_final_module",
    "_finalize_final_module",
    "_finalize_dynamic_globals",
    "_get_module_for_linking",
)


class _LinkOnlyLibrary(JITCodeLibrary):  # type: ignore[misc]
    _final_module: Any

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Keep the code for linking, and load only the variables that Numba will set."""
        self._finalize_dynamic_globals()
        self._finalized = True
        self._get_module_for_linking()
        names = [one.name for one in self._final_module.global_variables if "NumbaEnv" in one.name]
        lines = [f'@"{name}" = common global i8* null' for name in names]
        self._final_module = binding.parse_assembly("\n".join(lines))
        super()._finalize_final_module()


class HelperCompiler(Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        if all(hasattr(JITCodeLibrary, name) for name in _PRIVATE_NAMES):
            codegen = self.state.targetctx.codegen()
            self.state.library = _LinkOnlyLibrary(codegen, function.__qualname__)
        return super().compile_extra(function)
