"""Compiling a helper only to be linked into kernels.

Numba links every function with all that it calls, optimises the whole and makes machine code of it.
So a helper five calls deep goes through LLVM six times, though only the kernel's copy ever runs.
Here helpers skip all three. That and what else is spared below lean on private names, so a Numba
that lacks them compiles in its own way.
"""

from typing import Any

from llvmlite import binding
from numba.core.codegen import JITCodeLibrary, JITCPUCodegen

_WRAPPER = "_ZN7cpython"

IS_POSSIBLE = hasattr(JITCPUCodegen, "_pass_builder") and all(
    hasattr(JITCodeLibrary, name)
    for name in (
        "_optimize_functions",
        "_optimize_final_module",
        "_finalize_final_module",
        "_finalize_dynamic_globals",
        "_get_module_for_linking",
    )
)


class _Library(JITCodeLibrary):  # type: ignore[misc]
    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.needs: dict[Any, None] = {}  # libraries, each after all that it calls

    def add_linking_library(self, library: Any) -> None:
        if library not in self.needs:
            self.needs |= {**getattr(library, "needs", {}), library: None}

    def _optimize_functions(self, module: Any) -> None:
        """Only tidy each function, since it is optimised in full as a part of its kernel."""
        module.data_layout = self.codegen._data_layout
        for function in (one for one in module.functions if not one.is_declaration):
            passes = binding.create_new_function_pass_manager()
            passes.add_sroa_pass()
            passes.add_instruction_combine_pass()
            passes.add_simplify_cfg_pass()
            passes.run(function, self.codegen._pass_builder())


class KernelLibrary(_Library):
    def __init__(self, codegen: Any, name: str) -> None:
        super().__init__(codegen, name)
        self.enable_object_caching()

    def add_ir_module(self, module: Any) -> None:
        """The wrapper that unpacks Python's arguments is long, and runs only once a call."""
        for function in module.functions:
            if function.name.startswith(_WRAPPER) and not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)

    def finalize(self) -> None:
        for library in reversed(self.needs):  # the linker drops what nothing has called so far
            JITCodeLibrary.add_linking_library(self, library)
        super().finalize()


class HelperLibrary(_Library):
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
