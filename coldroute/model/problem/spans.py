"""Sets of times, as sorted lists of closed spans that do not overlap."""

from collections.abc import Iterable, Sequence

TOLERANCE = 1e-6
"""The rounding error that is allowed in a time or a load. In a city it is under 4 ms."""

Span = tuple[float, float]


def union(spans: Iterable[Span]) -> list[Span]:
    """Sort some spans, and join those that overlap."""
    joined: list[Span] = []
    for start, end in sorted(spans):
        if joined and start <= joined[-1][1]:
            start, end = joined[-1][0], max(joined.pop()[1], end)
        joined.append((start, end))
    return joined


def intersection(first: Sequence[Span], second: Sequence[Span]) -> list[Span]:
    """Return the times that are in both."""
    overlaps = ((max(a, c), min(b, d)) for a, b in first for c, d in second)
    return [(start, end) for start, end in overlaps if start <= end]


def window_at(earliest: float, gaps: Iterable[Span], latest: float, time: float) -> Span:
    """Return the first window between some gaps that has not ended by a time, or else the last."""
    for closes, reopens in gaps:
        if time <= closes + TOLERANCE:
            return earliest, closes
        earliest = reopens
    return earliest, latest
