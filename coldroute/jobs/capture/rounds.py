"""Works through a capture's rounds, storing each reply before the next request goes out."""

import datetime as dt
import logging
import time
import uuid
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import ZoneInfo

from coldroute import progress
from coldroute.ingest.providers.base import Question, StopError
from coldroute.ingest.providers.batching import Block
from coldroute.ingest.providers.client import Client, Meter, has_answers
from coldroute.jobs.capture.pairs import Pairs
from coldroute.jobs.capture.schedule import Schedule, still_ahead
from coldroute.model.inputs.captures import Reply
from coldroute.store import captures, database, spool

_log = logging.getLogger(__name__)
_FAILURES_IN_AN_OUTAGE = 2


def now() -> dt.datetime:
    """Return the present moment."""
    return dt.datetime.fromtimestamp(time.time(), dt.UTC)


@dataclass
class Rounds:
    """A job's rounds, and a tally of how they went. Without a client, nothing is sent or stored."""

    db: Path
    zone: ZoneInfo
    pairs: Pairs
    schedule: Schedule
    meter: Meter
    client: Client | None
    is_resumed: bool = False
    begun: int = 0
    reused: int = 0
    outcomes: Counter[str | None] = field(default_factory=Counter)
    """Cells by their cause of failure. Those with a time are under None."""
    last_failure: str = ""
    """Why the latest request that was given up on failed."""

    def run(self, started_at: dt.datetime) -> None:
        """Do every round that is still due. Raises StopError if the job cannot go on."""
        is_sweep = self.schedule.kind == "sweep"
        may_be_stored = not database.is_blank(self.db) if is_sweep else self.is_resumed
        for round_at in self.schedule.round_times(started_at, self.zone):
            if self.schedule.is_missed(round_at, now()):
                continue
            if self.client and self.schedule.kind == "repeat":
                if self.meter.cells_left < 1:
                    raise StopError("max_cells", "")
                while (wait_s := (round_at - now()).total_seconds()) > 0:
                    time.sleep(min(wait_s + 1e-6, 60.0))  # A suspended machine's sleep runs long.
            blocks = self._left(round_at) if may_be_stored else self.pairs.whole_round
            self.begun += 1
            if not self._ask_all(blocks, round_at) and self.schedule.kind != "repeat":
                return

    def _left(self, round_at: dt.datetime) -> list[Block]:
        provider, is_forecast = self.pairs.provider.name, self.schedule.kind == "sweep"
        with database.reading(self.db, needs="nothing", patient=True) as connection:
            settled = captures.settled_pairs(
                connection, provider, round_at, is_forecast=is_forecast
            )
        blocks, reused = self.pairs.remaining(settled)
        self.reused += reused
        return blocks

    def _ask_all(self, blocks: list[Block], round_at: dt.datetime) -> bool:
        """Return False if the service seems to be down, and the rest of the round was left."""
        failures, provider = 0, self.pairs.provider
        with progress.step(f"Round {self.begun} of {self.schedule.rounds}") as report:
            for done, whole in enumerate(blocks, start=1):
                if self.meter.cells_left < 1:
                    raise StopError("max_cells", "")
                fits = whole.billed(provider) <= self.meter.cells_left
                block = whole if fits else whole.cut_to(int(self.meter.cells_left))
                if self.client is None:
                    self.meter.charge(block.billed(provider))
                else:
                    failures = 0 if self._ask(self.client, block, round_at) else failures + 1
                if not fits:
                    raise StopError("max_cells", "")
                if failures == _FAILURES_IN_AN_OUTAGE:
                    _log.warning("%s is not answering, so this round ends here.", provider.name)
                    return False
                report(done / len(blocks))
        return True

    def _ask(self, client: Client, block: Block, round_at: dt.datetime) -> bool:
        """Ask for one block and store what came. Return whether the service answered."""
        places, provider = self.pairs.places, client.provider.name
        later = still_ahead(round_at, now(), self.zone) if self.schedule.kind == "sweep" else None
        origins, destinations = places[block.origins], places[block.destinations]
        answer = client.ask(Question(origins, destinations, later))
        cells = [
            c for c in answer.cells if block.origins[c.origin] != block.destinations[c.destination]
        ]
        if cells and (answer.error is None or has_answers(cells)):
            reply = Reply(
                id=uuid.uuid4().hex,
                provider=provider,
                captured_at=answer.asked_at,
                round_at=round_at,
                forecast_for=later,
                origins=[(lon, lat) for lon, lat in origins.tolist()],
                destinations=[(lon, lat) for lon, lat in destinations.tolist()],
                cells=cells,
            )
            spool.keep(self.db, reply)
            self.outcomes.update(cell.failure for cell in cells)
        if isinstance(answer.error, StopError):
            raise answer.error
        if answer.error:
            self.last_failure = str(answer.error)
            _log.warning("%s: gave up on a request: %s.", provider, answer.error)
        return answer.error is None
