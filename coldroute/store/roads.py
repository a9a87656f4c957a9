"""Stores the city's road network."""

import hashlib
import json
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from coldroute.model.network.access import Access, AccessLimits, Condition
from coldroute.model.network.roads import CUT_OFF_POINT, Roads, TurnBan
from coldroute.store.database import Connection, append_columns, append_rows, one_row

_COLUMNS = (
    *("tail", "head", "reverse", "way_id", "name", "highway"),
    *("limit_kmh", "truck_kmh", "can_stop"),
)


def save_roads(db: Connection, roads: Roads, source: str) -> bool:
    """Replace the roads, unless they are the same. Return whether they changed."""
    digest = _digest(roads)
    if digest == load_digest(db):
        return False
    for table in ("roads", "road_points", "turn_bans", "cut_off_points"):
        db.execute(f"DELETE FROM {table}")
    db.execute(
        "UPDATE coldroute SET roads_source = ?, roads_digest = ?, country = ?",
        [source, digest, roads.country],
    )
    limits = pd.DataFrame(roads.limits).astype({"van_access": int, "truck_access": int})
    limits["conditions"] = limits["conditions"].map(json.dumps).astype("category")
    columns = {name: getattr(roads, name) for name in (*_COLUMNS, "length_m")}
    columns |= {name: limits[name].array[roads.limits_of] for name in AccessLimits._fields}
    append_columns(db, "roads", {"road": np.arange(len(roads)), **columns})
    lon, lat = roads.points.T
    points = {"road": roads.road_of_point, "node_id": roads.node_id, "lon": lon, "lat": lat}
    append_columns(db, "road_points", {"point": np.arange(len(lon)), **points})
    append_rows(db, "turn_bans", [_ban_row(ban) for ban in roads.bans])
    append_rows(db, "cut_off_points", roads.cut_off.tolist())
    return True


def load_roads(db: Connection) -> Roads:
    """Return the roads."""
    roads = db.execute(f"SELECT {', '.join(_COLUMNS)} FROM roads ORDER BY road").fetchnumpy()
    points = db.execute("SELECT * FROM road_points ORDER BY point").fetchnumpy()
    bans = db.execute("SELECT * FROM turn_bans ORDER BY rowid").fetchall()
    groups = db.execute(
        f"SELECT list(road), {', '.join(AccessLimits._fields)} FROM roads GROUP BY ALL ORDER BY "
        "min(road)"
    ).fetchall()
    limits_of = np.zeros(len(roads["tail"]), np.int64)
    for index, (members, *_) in enumerate(groups):
        limits_of[members] = index
    country, side = one_row(db, "SELECT country, driving_side FROM coldroute")
    return Roads(
        **{name: np.asarray(roads[name]) for name in _COLUMNS},
        limits=tuple(_limits(*row[1:-1], json.loads(row[-1])) for row in groups),
        limits_of=limits_of,
        first_point=np.searchsorted(points["road"], np.arange(len(limits_of) + 1)),
        points=np.column_stack([points["lon"], points["lat"]]),
        node_id=np.asarray(points["node_id"]),
        bans=tuple(_ban(*row) for row in bans),
        cut_off=np.array(db.execute("FROM cut_off_points").fetchall(), CUT_OFF_POINT),
        country=country or "",
        driving_side=side,
    )


def load_digest(db: Connection) -> str | None:
    """Return the hash of the stored roads, or None if there are none."""
    digest: str | None = one_row(db, "SELECT roads_digest FROM coldroute")[0]
    return digest


def lack_delivery_rules(db: Connection) -> bool:
    """Return whether the roads were loaded under schema 1 or 2, which read fewer of their tags."""
    return bool(
        one_row(db, "SELECT roads_digest IS NOT NULL AND country IS NULL FROM coldroute")[0]
    )


def save_driving_side(db: Connection, side: str) -> None:
    """Set the side of the road that traffic keeps to, whatever the country."""
    db.execute("UPDATE coldroute SET driving_side = ?", [side])


def load_driving_side(db: Connection) -> str:
    """Return the side that `save_driving_side` set, or ""."""
    return str(one_row(db, "SELECT driving_side FROM coldroute")[0])


def _ban_row(ban: TurnBan) -> tuple[object, ...]:
    closed = (access == Access.CLOSED for access in ban.limits[:2])
    return list(ban.roads), *closed, json.dumps(ban.limits)


def _ban(roads: list[int], vans: bool, trucks: bool, limits: str | None) -> TurnBan:
    if limits is not None:
        return TurnBan(tuple(roads), _limits(*json.loads(limits)))
    return TurnBan(tuple(roads), _limits(vans * Access.CLOSED, trucks * Access.CLOSED, []))


def _limits(van: int, truck: int, *rest: Any) -> AccessLimits:
    """Rebuild limits from their values, of which the last is the conditions as lists."""
    conditions = tuple(
        Condition(field, value, tuple(hours), tuple(map(tuple, sizes)), traffic)
        for field, value, hours, sizes, traffic in rest[-1]
    )
    return AccessLimits(Access(van), Access(truck), *rest[:-1])._replace(conditions=conditions)


def _digest(roads: Roads) -> str:
    digest = hashlib.sha256()
    for part in (getattr(roads, f.name) for f in fields(roads) if f.name != "driving_side"):
        if not isinstance(part, np.ndarray):
            digest.update(json.dumps(part).encode())
        else:
            digest.update("\0".join(part).encode() if part.dtype == object else part.tobytes())
    return digest.hexdigest()
