"""A budget that is given afresh for each decision of a day."""

import time
from collections.abc import Iterator

from coldroute.model.inputs.search_settings import Search
from coldroute.solvers.core.budget import Budget


class SliceBudget(Budget):
    """A budget whose limit is for one decision. After Ctrl-C, each gets its initial solution."""

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._earlier_iterations = 0.0

    @property
    def all_iterations(self) -> int:
        """The iterations of the whole day so far."""
        return int(self._earlier_iterations + self.iterations)

    def renew(self, share_of_day: float) -> None:
        """Start the next decision, and show the day's progress."""
        self._report(share_of_day)
        self.count_afresh()
        self._started = time.perf_counter()

    def count_afresh(self) -> None:
        """Give another search in the same decision its own iterations, but no more time."""
        self._earlier_iterations += self.iterations
        self.iterations = 0.0

    def is_spent(self) -> bool:
        """Return whether to stop."""
        return self.used() >= 1.0

    def repeat(self, count: int) -> Iterator[int]:
        """Count from 0 until the budget is spent, and at least once."""
        for index in range(count):
            yield index
            if self.is_spent():
                return

    def generations(self, share: float = 1.0) -> Iterator[float]:
        """Yield how far a search has come, from 0 to 1, before each of its generations.

        It gets a share of the time that is left, or else all of the iterations.
        """
        self.count_afresh()
        start = self.used()
        end = start + (1.0 - start) * share if self.iteration_limit is None else 1.0
        while (used := self.used()) < min(end, 1.0):
            yield (used - start) / (end - start)
            self.iterations += 1
