"""Stores a city's gazetteer, the planners' corrections to it, and Nominatim's answers."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict

from coldroute.model.inputs.address_match import AddressMatch
from coldroute.model.network.gazetteer import AddressPoint, Gazetteer, StreetLine
from coldroute.store.database import Connection, append_rows, one_row

_IS_LISTED = "address IN (SELECT unnest(?::VARCHAR[]))"


def save_gazetteer(db: Connection, gazetteer: Gazetteer) -> None:
    """Replace the gazetteer, unless it is the same."""
    digest = hashlib.sha256(repr(gazetteer).encode()).hexdigest()
    if digest == _load_digest(db):
        return
    db.execute("UPDATE coldroute SET gazetteer_digest = ?", [digest])
    db.execute("DELETE FROM address_points; DELETE FROM street_lines; DELETE FROM localities")
    append_rows(db, "address_points", gazetteer.points)
    append_rows(db, "street_lines", gazetteer.streets)
    append_rows(db, "localities", [(names,) for names in gazetteer.localities])


def load_gazetteer(db: Connection) -> Gazetteer | None:
    """Return the gazetteer, or None if the city has no roads, or those of schema 3 or earlier."""
    if _load_digest(db) is None:
        return None
    return Gazetteer(
        points=[*map(AddressPoint._make, db.execute("FROM address_points").fetchall())],
        streets=[*map(StreetLine._make, db.execute("FROM street_lines").fetchall())],
        localities=[names for (names,) in db.execute("FROM localities").fetchall()],
        country=one_row(db, "SELECT country FROM coldroute")[0],
    )


def save_corrections(db: Connection, positions: Mapping[str, tuple[float, float]]) -> None:
    """Remember the positions of some addresses."""
    delete_corrections(db, positions)
    append_rows(db, "address_corrections", [(text, *at) for text, at in positions.items()])


def delete_corrections(db: Connection, addresses: Iterable[str]) -> None:
    """Forget the positions of some addresses, as `load_corrections` spells them."""
    db.execute(f"DELETE FROM address_corrections WHERE {_IS_LISTED}", [list(addresses)])


def load_corrections(db: Connection) -> dict[str, tuple[float, float]]:
    """Return the corrected positions by address, the oldest first."""
    rows = db.execute("FROM address_corrections ORDER BY rowid").fetchall()
    return {address: (lon, lat) for address, lon, lat in rows}


def save_answers(db: Connection, answers: Mapping[str, AddressMatch]) -> None:
    """Keep what Nominatim found for some addresses, even if that is nothing."""
    rows = [(address, json.dumps(asdict(match))) for address, match in answers.items()]
    append_rows(db, "nominatim_answers", rows)


def delete_answers(db: Connection, addresses: Iterable[str]) -> None:
    """Forget Nominatim's answers for some addresses, as `load_answers` spells them."""
    db.execute(f"DELETE FROM nominatim_answers WHERE {_IS_LISTED}", [list(addresses)])


def load_answers(db: Connection) -> dict[str, AddressMatch]:
    """Return Nominatim's answers by address."""
    rows = db.execute("FROM nominatim_answers ORDER BY rowid").fetchall()
    return {address: AddressMatch(**json.loads(answer)) for address, answer in rows}


def _load_digest(db: Connection) -> str | None:
    digest: str | None = one_row(db, "SELECT gazetteer_digest FROM coldroute")[0]
    return digest
