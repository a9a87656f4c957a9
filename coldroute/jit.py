"""The project's numba decorators.

numba's own cache misses an edit to a callee in another file, and lives beside the source. Ours
lives in the user's cache folder, under a digest of every source that a kernel can reach.

Kernels are compiled without reference counting, which makes tuples of arrays free to pass and to
share between threads. In return a kernel cannot allocate: its caller hands it every array.
"""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable
from platformdirs import user_cache_path

_Function = TypeVar("_Function", bound=Callable[..., Any])
_log = logging.getLogger(__name__)
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls: on first use, without the GIL, and kept on disk."""
    compiled = numba.njit(nogil=True, **_OPTIONS)(function)
    folder = _cache_folder(layer=function.__module__.split(".")[1])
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
    return cast(_Function, register_jitable(**_OPTIONS)(function))


def inline(function: _Function) -> _Function:
    """Make a routine that inner loops call part of each of its callers."""
    return cast(_Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def core_count() -> int:
    """Return the number of cores that this process may use."""
    return int(numba.config.NUMBA_DEFAULT_NUM_THREADS)


@cache
def _cache_folder(layer: str) -> Path | None:
    """Find the folder for one layer's kernels. Layers never call each other's kernels."""
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for source in [Path(__file__), *sorted((Path(__file__).parent / layer).rglob("*.py"))]:
        digest.update(source.read_bytes())
    root = Path(os.environ.get("COLDROUTE_CACHE") or user_cache_path("coldroute"))
    folder = root / f"{layer}-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        _log.warning(
            "Cannot write to %s, so every run compiles again. "
            "Set COLDROUTE_CACHE to a folder that you can write to.",
            root,
        )
        return None
    return folder


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause when a kernel is not in the cache."""

    given = False

    def on_start(self, started: Any) -> None:
        """Give the notice for the first of our kernels only."""
        ours = started.data["dispatcher"].py_func.__module__.startswith("coldroute.")
        if ours and not self.given:
            self.given = True
            _log.info("Compiling for this machine. This happens once, and takes under a minute.")

    def on_end(self, ended: Any) -> None:
        """Stay quiet."""


event.register("numba:compile", _CompileNotice())
