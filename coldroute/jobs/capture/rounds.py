"""Runs a capture's rounds, storing each reply before the next request goes out."""

import datetime as dt
import logging
import time
import uuid
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from zoneinfo import ZoneInfo

from coldroute import progress
from coldroute.ingest.providers.batching import MatrixBlock
from coldroute.ingest.providers.client import BillingMeter, ProviderClient, has_final_cells
from coldroute.ingest.providers.interface import MatrixQuery, NonRetryableError
from coldroute.jobs.capture.pairs import PairSelection
from coldroute.jobs.capture.schedule import CaptureSchedule, future_departure
from coldroute.model.inputs.captures import Reply
from coldroute.store import captures, database, reply_journal

_log = logging.getLogger(__name__)
_MAX_CONSECUTIVE_FAILURES = 2


def now() -> dt.datetime:
    """Return the present moment."""
    return dt.datetime.fromtimestamp(time.time(), dt.UTC)


@dataclass
class RoundRunner:
    """Runs a job's rounds and counts the outcomes. Without a client, nothing is sent or stored."""

    db: Path
    zone: ZoneInfo
    pairs: PairSelection
    schedule: CaptureSchedule
    meter: BillingMeter
    client: ProviderClient | None
    is_resumed: bool = False
    rounds_started: int = 0
    already_stored: int = 0
    outcomes: Counter[str | None] = field(default_factory=Counter)
    """Cells by their cause of failure. Those with a time are under None."""
    last_failure: str = ""
    """Why the latest request that was given up on failed."""

    def run(self, started_at: dt.datetime) -> None:
        """Run every round that is still due. Raises NonRetryableError if the job cannot go on."""
        is_sweep = self.schedule.kind == "sweep"
        may_be_stored = not database.is_blank(self.db) if is_sweep else self.is_resumed
        for round_at in self.schedule.round_times(started_at, self.zone):
            if self.schedule.is_missed(round_at, now()):
                continue
            if self.client and self.schedule.kind == "repeat":
                if self.meter.cells_left < 1:
                    raise NonRetryableError("max_cells", "")
                while (wait_s := (round_at - now()).total_seconds()) > 0:
                    time.sleep(min(wait_s + 1e-6, 60.0))  # A suspended machine's sleep runs long.
            blocks = self._remaining_blocks(round_at) if may_be_stored else self.pairs.whole_round
            self.rounds_started += 1
            if not self._request_round(blocks, round_at) and self.schedule.kind != "repeat":
                return

    def _remaining_blocks(self, round_at: dt.datetime) -> list[MatrixBlock]:
        """Return the requests for the pairs that the database lacks for a round."""
        provider, is_forecast = self.pairs.provider.name, self.schedule.kind == "sweep"
        with database.reading(self.db, needs="nothing", wait_forever=True) as connection:
            settled = captures.answered_pairs(
                connection, provider, round_at, is_forecast=is_forecast
            )
        blocks, already_stored = self.pairs.remaining(settled)
        self.already_stored += already_stored
        return blocks

    def _request_round(self, blocks: list[MatrixBlock], round_at: dt.datetime) -> bool:
        """Request a round's blocks. Return False if it ended early because the service is down."""
        failures, provider = 0, self.pairs.provider
        with progress.step(f"Round {self.rounds_started} of {self.schedule.rounds}") as report:
            for done, whole in enumerate(blocks, start=1):
                if self.meter.cells_left < 1:
                    raise NonRetryableError("max_cells", "")
                fits = whole.billed(provider) <= self.meter.cells_left
                block = whole if fits else whole.cut_to(int(self.meter.cells_left))
                if self.client is None:
                    self.meter.charge(block.billed(provider))
                else:
                    failures = (
                        0 if self._request_block(self.client, block, round_at) else failures + 1
                    )
                if not fits:
                    raise NonRetryableError("max_cells", "")
                if failures == _MAX_CONSECUTIVE_FAILURES:
                    _log.warning("%s is not answering, so this round ends here.", provider.name)
                    return False
                report(done / len(blocks))
        return True

    def _request_block(
        self, client: ProviderClient, block: MatrixBlock, round_at: dt.datetime
    ) -> bool:
        """Request one block and store its cells. Return whether the service answered."""
        places, provider = self.pairs.places, client.provider.name
        departure = (
            future_departure(round_at, now(), self.zone) if self.schedule.kind == "sweep" else None
        )
        origins, destinations = places[block.origins], places[block.destinations]
        result = client.send(MatrixQuery(origins, destinations, departure))
        cells = [
            c for c in result.cells if block.origins[c.origin] != block.destinations[c.destination]
        ]
        if cells and (result.error is None or has_final_cells(cells)):
            reply = Reply(
                id=uuid.uuid4().hex,
                provider=provider,
                captured_at=result.asked_at,
                round_at=round_at,
                forecast_for=departure,
                origins=[(lon, lat) for lon, lat in origins.tolist()],
                destinations=[(lon, lat) for lon, lat in destinations.tolist()],
                cells=cells,
            )
            reply_journal.save_reply(self.db, reply)
            self.outcomes.update(cell.failure for cell in cells)
        if isinstance(result.error, NonRetryableError):
            raise result.error
        if result.error:
            self.last_failure = str(result.error)
            _log.warning("%s: gave up on a request: %s.", provider, result.error)
        return result.error is None
