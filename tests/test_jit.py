import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import coldroute

HEAD = "from coldroute.jit import by_reference, inline, kernel, routine\n"
CALLER = "from coldroute.probe.callee import base\n@kernel\ndef answer(): return base() + 1"
CALLEE = """
from collections import namedtuple
Inner = by_reference(namedtuple("Inner", "is_used value"))
Outer = by_reference(namedtuple("Outer", "is_used inner divisor"))
@inline
def half(outer): return outer.inner.value / outer.divisor
@routine
def base(): return int(2 * half(Outer(True, Inner(False, {}), 2.0)))
"""
SCRIPT = """
import logging, sys; logging.basicConfig(level=logging.INFO)
from coldroute.probe.caller import answer; print(answer(), "coldroute.numba_linking" in sys.modules)
"""
IN_A_STEP_ON_A_THREAD = """
import contextlib, gc, threading
from coldroute import progress
from coldroute.probe.caller import answer
shown = []
@contextlib.contextmanager
def display(title):
    shown.append(title); yield; shown.append("end")
with progress.shown_by(display), progress.step("Searching"):
    thread = threading.Thread(target=answer); thread.start(); thread.join()
assert shown == {} and gc.isenabled(), shown
"""
WITHOUT_INTERNALS = "import numba.core.codegen; del numba.core.codegen.JITCodeLibrary\n"
NEWER = "numba.version_info = numba.version_info._replace(short=(0, 99))\n"


@pytest.fixture
def run(tmp_path):
    """Run a kernel in a copy of the decorators. Return its result, compilations and linking."""
    probe = tmp_path / "coldroute" / "probe"
    probe.mkdir(parents=True)
    for name in ("jit.py", "numba_calling.py", "numba_linking.py", "progress.py"):
        shutil.copy(Path(coldroute.__file__).with_name(name), probe.parent)
    (probe.parent / "__init__.py").touch()
    (probe / "caller.py").write_text(HEAD + CALLER)

    def run(base, cache="cache", preamble=""):
        (probe / "callee.py").write_text(HEAD + CALLEE.format(base))
        env = os.environ | {"COLDROUTE_CACHE": str(tmp_path / cache)}
        command = [sys.executable, "-B", "-c", preamble + SCRIPT]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        result, is_linked = done.stdout.split()
        return int(result), done.stderr.count("Compiling"), is_linked == "True"

    return run


def test_compiling_is_shown_and_is_cached_until_a_callee_in_another_file_changes(run, tmp_path):
    compiling = IN_A_STEP_ON_A_THREAD.format(["Searching", "Compiling caller", "end", "end"])
    cached = IN_A_STEP_ON_A_THREAD.format(["Searching", "end"])
    assert [run(1, preamble=shown)[0] for shown in (compiling, cached)] == [2, 2]
    assert run(41)[:2] == (42, 1)
    assert not list((tmp_path / "coldroute").rglob("*.nb*"))
    assert run(41, cache="coldroute/jit.py/unwritable")[:2] == (42, 1)


@pytest.mark.parametrize("preamble", [WITHOUT_INTERNALS + NEWER, WITHOUT_INTERNALS])
def test_kernels_compile_without_the_internals_of_numba(run, preamble):
    assert run(41, preamble=preamble) == (42, 1, False)
