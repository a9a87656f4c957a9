"""Gets a paid reply into the database, even if the process dies on the way.

Opening the database takes a moment, or for as long as another program holds it. So a reply goes
into a small file beside it first, which the next job picks up if it is still there.
"""

from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from coldroute.model.inputs.captures import Reply
from coldroute.store import captures, database

_AS_JSON = TypeAdapter(Reply)


def keep(db: Path, reply: Reply) -> None:
    """Store a reply."""
    _file(db, reply.provider).write_bytes(_AS_JSON.dump_json(reply))
    _store(db, reply)


def recover(db: Path, provider: str) -> None:
    """Store the reply that a killed job left behind, if there is one."""
    try:
        reply = _AS_JSON.validate_json(_file(db, provider).read_bytes())
    except FileNotFoundError:
        return
    except ValidationError:  # It was cut short, so its cells will be asked for again.
        _file(db, provider).unlink(missing_ok=True)
        return
    _store(db, reply)


def _store(db: Path, reply: Reply) -> None:
    with database.writing(db, patient=True) as connection:
        captures.add_reply(connection, reply)
    _file(db, reply.provider).unlink(missing_ok=True)


def _file(db: Path, provider: str) -> Path:
    return Path(f"{db.resolve()}.{provider}.reply")
