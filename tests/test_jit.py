import os
import shutil
import subprocess
import sys
from pathlib import Path

import coldroute

SCRIPT = """
import logging; logging.basicConfig(level=logging.INFO)
from coldroute.probe.caller import answer; print(answer())
"""


def test_the_cache_is_reused_until_a_callee_in_another_file_changes(tmp_path):
    probe = tmp_path / "coldroute" / "probe"
    probe.mkdir(parents=True)
    for name in ("jit.py", "linking.py"):
        shutil.copy(Path(coldroute.__file__).with_name(name), probe.parent)
    (probe.parent / "__init__.py").touch()
    head = "from coldroute.jit import kernel\n"
    caller = "from coldroute.probe.callee import base\n@kernel\ndef answer(): return base() + 1"
    (probe / "caller.py").write_text(head + caller)

    def run(base, cache="cache"):
        (probe / "callee.py").write_text(f"{head}@kernel\ndef base(): return {base}")
        env = os.environ | {"COLDROUTE_CACHE": str(tmp_path / cache)}
        command = [sys.executable, "-B", "-c", SCRIPT]
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        return int(done.stdout), done.stderr.count("Compiling")

    assert [run(1), run(1), run(41)] == [(2, 1), (2, 0), (42, 1)]
    assert not list(probe.rglob("*.nb*"))
    assert run(41, cache="coldroute/jit.py/unwritable") == (42, 1)
