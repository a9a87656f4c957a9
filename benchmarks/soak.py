"""Kills each command that writes, and fills its disk, many times over. The town is invented.

After each failure the database must open, hold the state before or after, and take the command
again.
"""

import random
import sys
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

import coldroute
from benchmarks.common import print_table
from tests.faults import COMMANDS, Trial, furnish
from tests.fixtures.map_services import SERVICES
from tests.fixtures.town import Town
from tests.support import grid, write_osm

STATES = ("before", "between", "after")


def soak(scratch: Path, url: str, failures: int, commands: Iterable[str]) -> Iterator[list[object]]:
    """Yield how often each state was left. Two kills in three fall while the command writes."""
    town, draw = Town(scratch / "town", scratch / "town" / "town.duckdb"), random.Random(0)
    extract = write_osm(scratch / "town.osm", grid())
    coldroute.ingest_osm(extract, db=town.db, timezone="America/New_York")
    furnish(town)
    for command in commands:
        trial = Trial(command, town.folder, scratch, url)
        killed = Counter(
            trial.kill(draw.random(), while_writing=n % 3 > 0) for n in range(failures)
        )
        sizes = (int(2 ** (7 + 16 * (n + draw.random()) / failures)) for n in range(failures))
        full = Counter(map(trial.fill_the_disk, sizes))
        yield [command, *(" / ".join(str(left[s]) for s in STATES) for left in (killed, full))]


def main() -> None:
    """Take the number of failures of each kind, and then any commands, from the command line."""
    failures = int(sys.argv[1]) if sys.argv[1:] else 9
    with tempfile.TemporaryDirectory() as scratch, closing(SERVICES["google"]()) as stand_in:
        rows = soak(Path(scratch), stand_in.url, failures, sys.argv[2:] or COMMANDS)
        print_table(f"States left: {' / '.join(STATES)}", ["Command", "Killed", "Disk full"], rows)


if __name__ == "__main__":
    main()
