"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

from coldroute.errors import InputError
from coldroute.model.inputs.search_settings import Search

Database = Annotated[Path, Option("--db", metavar="CITY", help="The city's DuckDB file.")]
AsJson = Annotated[bool, Option("--json", help="Print a summary as JSON.")]
Prefer = Annotated[
    str | None,
    Option(help="Weights, as in quality_loss=5,crew_cost=1, or the objective that matters most."),
]

Columns = Annotated[
    list[str] | None,
    Option(
        "--column",
        metavar="NAME=HEADING",
        help="The file's heading for a column. May be repeated.",
    ),
]
Encoding = Annotated[str | None, Option(help="The text's code page, if it is misjudged.")]
DecimalComma = Annotated[
    bool | None,
    Option("--decimal-comma/--decimal-point", help="How to read 1,200 and 1.200."),
]
Sheet = Annotated[
    str | None,
    Option("--sheet", "--layer", metavar="NAME", help="Which of a file's sheets or layers."),
]
Crs = Annotated[
    str | None,
    Option(help="The table's coordinates: wgs84 (if unset), gcj02, bd09 or EPSG:CODE."),
]
DayFirst = Annotated[
    bool | None,
    Option("--day-first/--month-first", help="How to read 03/04/2026."),
]
ClockFormat = Annotated[
    str | None,
    Option(
        metavar="NAME", help="How to read a time of 900: hhmm, hours, minutes, seconds or days."
    ),
]

Algorithm = Annotated[str | None, Option(help="hybrid, the default, or mpmoacs.")]
TimeLimit = Annotated[
    float | None,
    Option(metavar="S", help="Seconds of search; 10 if unset."),
]
Iterations = Annotated[int | None, Option(help="Stop by count instead, so that runs repeat.")]
Threads = Annotated[int | None, Option(help="All cores if unset.")]
Seed = Annotated[int, Option(help="For the random choices.")]


def column_mapping(pairs: list[str] | None) -> dict[str, str]:
    """Parse the values of --column into the file's heading for each column name."""
    mapping = {}
    for pair in pairs or []:
        name, _, heading = pair.partition("=")
        if not heading:
            raise InputError(f"--column '{pair}' lacks a heading. Write it as NAME=HEADING.")
        mapping[name.strip()] = heading
    return mapping


def box(text: str | None) -> list[float] | None:
    """Parse the value of --bbox."""
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(
            f"--bbox '{text}' is not four numbers. Give west,south,east,north."
        ) from None


def search(
    algorithm: str | None,
    limit_s: float | None,
    iterations: int | None,
    threads: int | None,
    seed: int,
) -> Search:
    """Return the search options as a `Search`."""
    return Search(
        algorithm=algorithm, time_limit_s=limit_s, iterations=iterations, threads=threads, seed=seed
    )
