"""The settings of a search, and the record of what it did."""

import math
from dataclasses import dataclass

from coldroute.argument_names import argument
from coldroute.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Search:
    """Search settings. The same input, seed, threads and iterations give the same plans."""

    algorithm: str | None = None
    """A search by name, or None for the default."""
    time_limit_s: float | None = None
    """Wall-clock search time, without compilation. With no limit of either kind it is 10 s."""
    iterations: int | None = None
    """Stop after this many iterations instead of by the clock, so that runs repeat."""
    threads: int | None = None
    """None means all cores."""
    seed: int = 0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if hasattr(value, "item"):  # A number of numpy's could not be stored as JSON.
                object.__setattr__(self, name, value.item())
        if self.time_limit_s is not None and self.iterations is not None:
            raise InputError(
                f"Give {argument('time_limit_s')} or {argument('iterations')}, not both."
            )
        if self.time_limit_s is not None and not 0 < self.time_limit_s < math.inf:
            raise InputError(
                f"{argument('time_limit_s')} is {self.time_limit_s}. "
                "Give a number of seconds over 0."
            )
        for name, least in (("iterations", 1), ("threads", 1), ("seed", 0)):
            if (value := getattr(self, name)) is not None and value < least:
                raise InputError(f"{argument(name)} is {value}. Give {least} or more.")


@dataclass(frozen=True, kw_only=True)
class Effort:
    """The algorithm, threads, iterations and seconds that a search used."""

    algorithm: str
    seed: int
    threads: int
    iterations: int
    seconds: float
    interrupted: bool
