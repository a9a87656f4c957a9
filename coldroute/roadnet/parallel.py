"""Runs independent work on threads, in batches short enough for progress reports and Ctrl-C."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from coldroute import progress
from coldroute.jit import core_count

_Result = TypeVar("_Result")


def in_batches(
    title: str, work: Callable[[slice], _Result], count: int, size: int, threads: int | None = None
) -> list[_Result]:
    """Call `work` on consecutive slices of `range(count)`, and return the results in order."""
    batches = [slice(first, min(first + size, count)) for first in range(0, count, size)]
    results: list[_Result] = []
    pool = ThreadPoolExecutor(threads or core_count())
    try:
        with progress.step(title) as report:
            for result in pool.map(work, batches):
                results.append(result)
                report(len(results) / len(batches))
    finally:
        pool.shutdown(cancel_futures=True)
    return results
