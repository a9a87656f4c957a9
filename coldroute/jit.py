"""The project's numba decorators.

numba's own cache misses an edit to a callee in another file, and lives beside the source. Ours
lives in the user's cache folder, under a digest of every source that a kernel can reach.

Kernels are compiled without reference counting, which makes tuples of arrays free to pass and to
share between threads. In return a kernel cannot allocate: its caller hands it every array.
"""

import gc
import hashlib
import logging
import os
import re
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable
from platformdirs import user_cache_path

from coldroute import progress

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Class = TypeVar("_Class", bound=type)
_log = logging.getLogger(__name__)
_IMPORT = re.compile(rb"^from (coldroute[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_INTERNALS_TESTED_WITH = {(0, 68)}


def _register_jitable(function: Callable[..., Any], options: dict[str, Any], kernel: Any) -> None:
    register_jitable(**options)(function)


_KERNEL_OPTIONS = _ROUTINE_OPTIONS = _OPTIONS
_register_routine = _register_jitable
if numba.version_info.short in _INTERNALS_TESTED_WITH:
    with suppress(ImportError):
        from coldroute.numba_calling import register_routine
        from coldroute.numba_linking import KERNELS, ROUTINES

        _KERNEL_OPTIONS = _OPTIONS | {"pipeline_class": KERNELS}
        _ROUTINE_OPTIONS = _OPTIONS | {"pipeline_class": ROUTINES}
        _register_routine = register_routine


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls: on first use, without the GIL, and kept on disk."""
    compiled = numba.njit(nogil=True, **_KERNEL_OPTIONS)(function)
    _register_routine(function, _ROUTINE_OPTIONS | {"forceinline": False}, compiled)
    folder = _cache_folder(function.__module__)
    if folder is not None and not numba.config.DISABLE_JIT:
        # numba reads this setting here and only here, so the user's own kernels keep theirs.
        theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            compiled.enable_caching()
        finally:
            numba.config.CACHE_DIR = theirs
    return cast(_Function, compiled)


def routine(function: _Function) -> _Function:
    """Let kernels call a function. With no way in from Python, it compiles much faster."""
    _register_routine(function, _ROUTINE_OPTIONS | {"forceinline": False}, None)
    return function


def inline(function: _Function) -> _Function:
    """Make a routine that inner loops call part of each of its callers."""
    _register_routine(function, _ROUTINE_OPTIONS | {"forceinline": True}, None)
    return function


def by_reference(named_tuple: _Class) -> _Class:
    """Pass a large NamedTuple to routines as a pointer. They may then only read its fields."""
    named_tuple.is_passed_by_reference = True  # type: ignore[attr-defined]
    return named_tuple


def core_count() -> int:
    """Return the number of cores that this process may use."""
    return int(numba.config.NUMBA_DEFAULT_NUM_THREADS)


@cache
def _source(module: str) -> bytes:
    """Return one of our modules' text, or nothing if the name is a package's or an object's."""
    path = Path(__file__).parent.parent.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@cache
def _reach(module: str) -> frozenset[str]:
    """Return a module and all that it imports, at any remove, with `from coldroute... import`."""
    imported = set()
    for origin, names in _IMPORT.findall(_source(module)):
        origin, names = origin.decode(), re.findall(r"\w+", names.decode())
        imported |= {origin} if _source(origin) else {f"{origin}.{name}" for name in names}
    return frozenset({module}).union(*map(_reach, imported))


@cache
def _cache_folder(module: str) -> Path | None:
    """Find the folder for one module's kernels."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for name in sorted(_reach(module) | {"coldroute.numba_calling", "coldroute.numba_linking"}):
        digest.update(_source(name))
    root = _cache_root()
    return root and root / f"{module.rpartition('.')[2]}-{digest.hexdigest()[:16]}"


@cache
def _cache_root() -> Path | None:
    root = Path(os.environ.get("COLDROUTE_CACHE") or user_cache_path("coldroute"))
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        _log.warning(
            "Cannot write to %s, so every run compiles again. "
            "Set COLDROUTE_CACHE to a folder that you can write to.",
            root,
        )
        return None
    return root


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause when a kernel is not in the cache, and shows which one is compiling.

    numba compiles under one lock, so events nest but never overlap, whatever their threads.
    """

    def __init__(self) -> None:
        self._outermost: object = None
        self._shown = ExitStack()
        self._done = 0
        self._seconds = self._started = 0.0

    def on_start(self, started: Any) -> None:
        """Show one of our kernels, unless it is compiled as part of another."""
        module = started.data["dispatcher"].py_func.__module__ or ""
        if self._outermost or not module.startswith("coldroute."):
            return
        self._outermost, self._started = started.data, time.perf_counter()
        title = f"Compiling {module.rpartition('.')[2].replace('_', ' ')}"
        if self._done:
            title += f" ({self._done} done in {self._seconds:.0f} s)"
        else:
            _log.info("Compiling for this machine. Each part does so once, in under a minute.")
        self._shown.enter_context(progress.interruption(title))
        if gc.isenabled():  # Collecting would take a tenth of the time, and free little.
            gc.disable()
            self._shown.callback(gc.enable)

    def on_end(self, ended: Any) -> None:
        """Count the kernel, and stop showing it."""
        if ended.data is self._outermost:
            self._outermost = None
            self._done += 1
            self._seconds += time.perf_counter() - self._started
            self._shown.close()


event.register("numba:compile", _CompileNotice())
