"""The stopping rule: a time limit or a number of iterations, and Ctrl-C."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from coldroute import progress
from coldroute.model.inputs.search_settings import Search

DEFAULT_TIME_LIMIT_S = 10.0


class Budget:
    """Counts a search's time and iterations. The search checks `is_spent` between batches."""

    def __init__(self, search: Search) -> None:
        self.iterations = 0.0
        self.seconds = 0.0
        self.interrupted = False
        self.iteration_limit = search.iterations
        self.time_limit_s = search.time_limit_s or DEFAULT_TIME_LIMIT_S
        self._started = time.perf_counter()
        self._report: progress.Report = lambda share: None

    @contextmanager
    def running(self) -> Iterator[None]:
        """Time a block. Inside it, the first Ctrl-C only ends the budget, so no plan is lost."""
        with progress.step("Searching") as self._report, self._catching_ctrl_c():
            self._started = time.perf_counter()
            yield
            self.seconds = time.perf_counter() - self._started

    def used(self) -> float:
        """Return the share of the budget that is gone: 1 or more when it is spent."""
        if self.interrupted:
            return 1.0
        if self.iteration_limit is not None:
            return self.iterations / self.iteration_limit
        return (time.perf_counter() - self._started) / self.time_limit_s

    def is_spent(self) -> bool:
        """Return whether to stop, and show the progress."""
        used = self.used()
        self._report(min(used, 1.0))
        return used >= 1.0

    @contextmanager
    def _catching_ctrl_c(self) -> Iterator[None]:
        old_handler = signal.getsignal(signal.SIGINT)
        in_main = threading.current_thread() is threading.main_thread()
        if not in_main or old_handler is not signal.default_int_handler:
            yield
            return

        def interrupt(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, old_handler)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, old_handler)
