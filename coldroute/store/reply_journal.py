"""Stores a map service's paid reply so that it survives a crash, through a write-ahead file.

Opening the database takes a moment, or as long as another program holds its lock. So a reply is
first written to a small file beside it, which the next job stores if it is still there.
"""

from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from coldroute.model.inputs.captures import Reply
from coldroute.store import captures, database

_AS_JSON = TypeAdapter(Reply)


def save_reply(db: Path, reply: Reply) -> None:
    """Write a reply to its journal file, store it in the database, and delete the file."""
    _journal_file(db, reply.provider).write_bytes(_AS_JSON.dump_json(reply))
    _store(db, reply)


def recover(db: Path, provider: str) -> None:
    """Store the reply that a killed job left behind, if there is one."""
    try:
        reply = _AS_JSON.validate_json(_journal_file(db, provider).read_bytes())
    except FileNotFoundError:
        return
    except ValidationError:  # It was cut short, so its cells will be asked for again.
        _journal_file(db, provider).unlink(missing_ok=True)
        return
    _store(db, reply)


def _store(db: Path, reply: Reply) -> None:
    with database.writing(db, wait_forever=True) as connection:
        captures.add_reply(connection, reply)
    _journal_file(db, reply.provider).unlink(missing_ok=True)


def _journal_file(db: Path, provider: str) -> Path:
    return Path(f"{db.resolve()}.{provider}.reply")
