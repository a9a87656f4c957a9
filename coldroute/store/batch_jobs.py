"""Records which jobs of a batch are done, by a digest of all that each job's plan depends on."""

from coldroute.store.database import Connection, one_row


def city_stamp(db: Connection) -> str:
    """Return a text that changes whenever the roads, speeds, captures or addresses do."""
    query = """
        SELECT roads_digest, timezone, (SELECT max(fitted_at)::VARCHAR FROM fit),
            (SELECT concat(count(*), ' ', max(captured_at)) FROM captures WHERE failure IS NULL)
        FROM coldroute
    """
    addresses = """
        SELECT md5(concat(gazetteer_digest,
            (SELECT list(c ORDER BY address)::VARCHAR FROM address_corrections c),
            (SELECT count(*) FROM nominatim_answers)))
        FROM coldroute WHERE gazetteer_digest IS NOT NULL
    """
    return repr(one_row(db, query) + tuple(db.execute(addresses).fetchall()))


def find_run(db: Connection, digest: str) -> int | None:
    """Return the id of the latest run of the job with this digest, or None."""
    run: int | None = one_row(db, "SELECT max(run) FROM batch_jobs WHERE digest = ?", digest)[0]
    return run


def mark_done(db: Connection, digest: str, run: int) -> None:
    """Record a job's run. Call it in the transaction that stores the run."""
    db.execute("INSERT INTO batch_jobs VALUES (?, ?)", [digest, run])
