"""Shortens compilation, by having numba optimise each kernel once, as a whole.

Left alone, numba optimises and assembles every function together with all that it calls, so a
routine ten calls deep is compiled ten times over. Here a routine stays as LLVM code until a kernel
links it. This uses numba's internals, so `jit` imports it only with the tested versions.
"""

from typing import Any

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _RoutineCode(JITCodeLibrary):  # type: ignore[misc]
    """Code that is only ever linked into other code, and never run where it stands."""

    _whole: Any = None

    def finalize(self) -> None:
        self._finalized = True

    def _optimize_functions(self, module: Any) -> None:
        """Leave this to the kernel."""
        module.data_layout = self._codegen._data_layout

    def get_pointer_to_function(self, name: str) -> int:
        self.finalize()
        return 0

    @property
    def codegen(self) -> Any:
        return self if self._finalized else self._codegen

    def set_env(self, name: str, environment: object) -> None:
        """Stand in for the code generator, which would want this code's address."""

    def _get_module_for_linking(self) -> Any:
        if self._whole is None:
            whole = self._final_module.clone()
            for library in reversed(_callees_first(self, {})):
                if library is not self:
                    whole.link_in(JITCodeLibrary._get_module_for_linking(library), preserve=True)
            _set_linkage(whole, "external", "linkonce_odr")
            self._whole = whole
        return self._whole


class _KernelCode(JITCodeLibrary):  # type: ignore[misc]
    """Code whose callees are its own, so that LLVM may drop their unused arguments."""

    def _optimize_final_module(self) -> None:
        _set_linkage(self._final_module, "linkonce_odr", "internal")
        super()._optimize_final_module()


def _callees_first(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    if library not in found:
        for callee in library._linking_libraries if isinstance(library, _RoutineCode) else ():
            _callees_first(callee, found)
        found[library] = None
    return found


def _set_linkage(module: Any, old: str, new: str) -> None:
    for function in module.functions:
        if not function.is_declaration and function.linkage.name == old:
            function.linkage = new


def _pipeline(code: type) -> type:
    class Pipeline(Compiler):  # type: ignore[misc]
        def define_pipelines(self) -> Any:
            state = self.state
            state.library = code(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
            return super().define_pipelines()

    return Pipeline


ROUTINES, KERNELS = _pipeline(_RoutineCode), _pipeline(_KernelCode)
