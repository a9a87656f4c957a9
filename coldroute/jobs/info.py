"""`info`: a summary of what a city's database holds."""

from pathlib import Path

from coldroute.jobs.common.arguments import PathLike
from coldroute.model.results.city_info import CityInfo
from coldroute.store import city, database


def info(*, db: PathLike) -> CityInfo:
    """Count a city's roads, trips, captures and runs.

    Args:
        db: The city's DuckDB file.
    """
    with database.reading(Path(db), needs="data") as connection:
        return city.load_info(connection)
