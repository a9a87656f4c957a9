"""Decides which pairs a capture asks for, and in which requests."""

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.ingest.providers.batching import MatrixBlock, min_billed_cells, split_into_blocks
from coldroute.ingest.providers.interface import Provider
from coldroute.model.arrays import Flags, Floats
from coldroute.model.network.speeds import Speeds
from coldroute.store import database, roads

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class PairSelection:
    """The pairs of places that each round requests."""

    places: Floats
    wanted: Flags
    """[origin, destination]"""
    provider: Provider
    max_request_cells: int
    is_budget_limited: bool = False
    """Whether they are a subset that was chosen to fit `max_cells`."""

    @cached_property
    def whole_round(self) -> list[MatrixBlock]:
        """The requests of a round of which nothing is stored yet."""
        return split_into_blocks(self.wanted, self.provider, self.max_request_cells)

    def remaining(self, settled: Floats) -> tuple[list[MatrixBlock], int]:
        """Return the requests that complete a round, and how many pairs it already has."""
        index_of = {(lon, lat): i for i, (lon, lat) in enumerate(self.places.tolist())}
        ends = [index_of.get((lon, lat), -1) for lon, lat in settled.reshape(-1, 2).tolist()]
        known = np.array(ends, np.int64).reshape(-1, 2)
        if not len(known):
            return self.whole_round, 0
        missing = self.wanted.copy()
        missing[tuple(known[(known >= 0).all(axis=1)].T)] = False
        blocks = split_into_blocks(missing, self.provider, self.max_request_cells)
        return blocks, int(self.wanted.sum() - missing.sum())


def all_pairs(places: Floats, provider: Provider, cells_per_request: int | None) -> PairSelection:
    """Select every ordered pair of different places."""
    if cells_per_request is not None and cells_per_request < 1:
        raise InputError(
            f"{argument('cells_per_request')} is {cells_per_request}. Make it 1 or more."
        )
    wanted = ~np.eye(len(places), dtype=bool)
    limit = cells_per_request or provider.max_request_cells(places)
    return PairSelection(places=places, wanted=wanted, provider=provider, max_request_cells=limit)


def within_budget(pairs: PairSelection, max_cells: int, rounds: int, db: Path) -> PairSelection:
    """Share the cap among the rounds. If it is too low, keep the pairs that cover the roads best.

    Paths are found at the speed limits, so that a fit in between changes no resumed job's choice.
    """
    cells_per_round = max_cells // rounds
    count, provider = int(pairs.wanted.sum()), pairs.provider
    if min_billed_cells(count, provider, pairs.max_request_cells) <= cells_per_round and (
        sum(block.billed(provider) for block in pairs.whole_round) <= cells_per_round
    ):
        return pairs
    if not _has_roads(db):
        return pairs
    if cells_per_round == 0:
        raise InputError(
            f"{argument('max_cells', max_cells)} leaves no cell for each of {rounds:,} rounds. "
            "Raise it, or capture less often."
        )
    # These load numba, which a plain round from cron has no use for.
    from coldroute.roadnet.fitting.pair_selection import covering_pairs
    from coldroute.roadnet.matching.snapping import MAX_SNAP_M, Snapper
    from coldroute.roadnet.routing.oracle import Oracle

    with database.reading(db) as connection:
        network = roads.load_roads(connection)
    locations = Snapper(network).snap(pairs.places)
    near = np.flatnonzero(locations["gap_m"] <= MAX_SNAP_M)
    if len(near) < 2:
        raise InputError(
            f"{db}: fewer than two of the places are on its roads, so {argument('max_cells')} "
            f"cannot choose among them. Check {argument('db')} and {argument('crs')}."
        )
    oracle = Oracle(network, Speeds.from_limits(network), ZoneInfo("UTC"))
    chosen = near[np.array(covering_pairs(oracle, locations[near], cells_per_round))]
    wanted = np.zeros_like(pairs.wanted)
    wanted[tuple(chosen.T)] = True
    message = "%s allows %s of %s pairs a round: taking those that cover the roads best."
    _log.info(message, argument("max_cells"), f"{len(chosen):,}", f"{count:,}")
    if off_map := len(locations) - len(near):
        _log.warning("%d of the places are off the map, and are left out of the choice.", off_map)
    return replace(pairs, wanted=wanted, is_budget_limited=True)


def _has_roads(db: Path) -> bool:
    if database.is_blank(db):
        return False
    with database.reading(db, needs="nothing") as connection:
        return roads.load_digest(connection) is not None
