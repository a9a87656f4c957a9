"""Kills each command that writes, and fills its disk. `benchmarks.soak` runs many more trials."""

import random
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from tests.faults import COMMANDS, Trial, furnish
from tests.fixtures.map_services import SERVICES
from tests.fixtures.town import Town


@pytest.fixture(scope="module")
def furnished(_grid_db, tmp_path_factory):
    folder = tmp_path_factory.mktemp("furnished")
    furnish(Town(folder, Path(shutil.copy(_grid_db, folder))))
    return folder


@pytest.mark.parametrize("command", COMMANDS)
def test_a_kill_or_a_full_disk_leaves_a_whole_state_and_the_command_runs_again(
    command, furnished, tmp_path
):
    draw = random.Random(command)
    with closing(SERVICES["google"]()) as stand_in:
        trial = Trial(command, furnished, tmp_path, stand_in.url)
        trial.kill(draw.random(), while_writing=True)
        if command != "fit":  # It is the slowest by far, so only the soak fills its disk.
            assert trial.fill_the_disk(draw.randrange(100, 200)) == "before"
