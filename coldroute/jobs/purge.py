"""`purge`: delete captured times, and the speeds that were fitted from them."""

import datetime as dt
from dataclasses import dataclass
from pathlib import Path

from coldroute.argument_names import argument
from coldroute.errors import InputError
from coldroute.ingest.durations import DurationLike, read_duration_s
from coldroute.ingest.providers import PROVIDERS, find_provider
from coldroute.jobs.common.arguments import PathLike
from coldroute.store import captures, database, reply_journal, speeds
from coldroute.store.pair_table_cache import DiskTableCache


@dataclass(frozen=True, kw_only=True)
class PurgeReport:
    """What `purge` deleted or, in a dry run, would delete."""

    dry_run: bool
    cells: int
    fit_dropped: bool


def purge(
    *,
    db: PathLike,
    provider: str | None = None,
    older_than: DurationLike | None = None,
    dry_run: bool = False,
) -> PurgeReport:
    """Delete captured travel times, and the fitted speeds if they were fitted to any of those.

    Give `provider`, `older_than` or both. Stored runs stay.

    Args:
        db: The city's DuckDB file.
        provider: Delete only this service's captures.
        older_than: Delete only captures older than a span, such as "30d".
        dry_run: Count them, and delete nothing.
    """
    if provider is None and older_than is None:
        raise InputError(
            f"Say what to purge: give {argument('provider')}, {argument('older_than')} or both."
        )
    name = None if provider is None else find_provider(provider).name
    before = None
    if older_than is not None:
        age = dt.timedelta(seconds=read_duration_s(older_than, argument("older_than")))
        before = dt.datetime.now(dt.UTC) - age
    with database.reading(Path(db), needs="nothing") as connection:
        cells, is_fitted = captures.count_purgeable(connection, name, before)
    if not dry_run:
        for each in PROVIDERS:
            reply_journal.recover(Path(db), each)
        with database.writing(Path(db)) as connection:
            cells, is_fitted = captures.count_purgeable(connection, name, before)
            captures.purge(connection, name, before)
            if is_fitted:
                speeds.delete_speeds(connection)
        if is_fitted:
            DiskTableCache(Path(db)).clear()
    return PurgeReport(dry_run=dry_run, cells=cells, fit_dropped=is_fitted)
