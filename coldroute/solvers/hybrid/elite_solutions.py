"""The best solutions of all workers, as one array of points in objective space."""

from collections.abc import Sequence

import numpy as np

from coldroute.model.problem.plan import Objectives
from coldroute.solvers.core.pareto_archive import solution_in
from coldroute.solvers.core.solution import Solution
from coldroute.solvers.hybrid.worker import Worker


class EliteSolutions:
    """A view of the archived and elite solutions with the highest total prize.

    It is stale once a worker makes a move.
    """

    def __init__(self, workers: Sequence[Worker]) -> None:
        self._workers = workers
        parts = []
        for number, worker in enumerate(workers):
            size, prize = worker.state.archive.status[0].tolist()
            slots = worker.state.archive.ranking[0, :size]
            sources = np.broadcast_to([prize, number], (size, 2))
            parts.append(np.column_stack([worker.state.archive.objectives[slots], sources, slots]))
            elites = np.reshape(worker.elite_rows, (-1, 4))
            ranks = -1 - np.arange(len(elites))
            parts.append(np.column_stack([elites, np.full(len(elites), number), ranks]))
        # Columns: three objectives, prize, worker, and archive slot (or -1 - the elite's index).
        rows = np.vstack(parts)
        self.prize = int(rows[:, 3].max())
        rows = rows[rows[:, 3] == self.prize]
        self.points = rows[:, :3]
        self._locations = rows[:, 4:].astype(np.int64)

    def solution(self, index: int) -> Solution:
        """Return the solution at one of the points."""
        worker, slot = self._workers[int(self._locations[index, 0])], int(self._locations[index, 1])
        if slot < 0:
            return worker.elites[-1 - slot]
        return solution_in(worker.state.archive, slot)

    def vehicles(self, index: int) -> int:
        """Return how many vehicles the solution at one of the points uses."""
        return int(np.count_nonzero(self.solution(index).routes["size"]))

    def best(self, weights: Objectives) -> int:
        """Return the index of the point with the least weighted sum."""
        return int((self.points * weights).sum(axis=1).argmin())

    def least_cost(self, weights: Objectives) -> float:
        """Return the least weighted sum."""
        return float((self.points * weights).sum(axis=1).min())
