"""Stores the city's road network."""

import hashlib
from dataclasses import fields

import numpy as np

from coldroute.model.network.roads import Roads, TurnBan
from coldroute.store.database import Connection, append_columns, append_rows, one_row

_COLUMNS = (
    "tail",
    "head",
    "reverse",
    "way_id",
    "name",
    "highway",
    "limit_kmh",
    "can_stop",
    "van_access",
    "truck_access",
    "max_height_m",
    "max_weight_t",
    "max_length_m",
)


def save_roads(db: Connection, roads: Roads, source: str) -> bool:
    """Replace the roads, unless they are the same. Return whether they changed."""
    digest = _digest(roads)
    if digest == load_digest(db):
        return False
    db.execute("DELETE FROM roads; DELETE FROM road_points; DELETE FROM turn_bans")
    db.execute("UPDATE coldroute SET roads_source = ?, roads_digest = ?", [source, digest])
    columns = {name: getattr(roads, name) for name in (*_COLUMNS, "length_m")}
    append_columns(db, "roads", {"road": np.arange(len(roads)), **columns})
    lon, lat = roads.points.T
    points = {"road": roads.road_of_point, "node_id": roads.node_id, "lon": lon, "lat": lat}
    append_columns(db, "road_points", {"point": np.arange(len(lon)), **points})
    append_rows(db, "turn_bans", [(list(ban.roads), ban.vans, ban.trucks) for ban in roads.bans])
    return True


def load_roads(db: Connection) -> Roads:
    """Return the roads."""
    roads = db.execute("SELECT * FROM roads ORDER BY road").fetchnumpy()
    points = db.execute("SELECT * FROM road_points ORDER BY point").fetchnumpy()
    bans = db.execute("SELECT * FROM turn_bans ORDER BY roads").fetchall()
    return Roads(
        **{name: np.asarray(roads[name]) for name in _COLUMNS},
        first_point=np.searchsorted(points["road"], np.arange(len(roads["road"]) + 1)),
        points=np.column_stack([points["lon"], points["lat"]]),
        node_id=np.asarray(points["node_id"]),
        bans=tuple(TurnBan(tuple(path), vans, trucks) for path, vans, trucks in bans),
    )


def load_digest(db: Connection) -> str | None:
    """Return the hash of the stored roads, or None if there are none."""
    digest: str | None = one_row(db, "SELECT roads_digest FROM coldroute")[0]
    return digest


def _digest(roads: Roads) -> str:
    digest = hashlib.sha256(repr(roads.bans).encode())
    for column in (getattr(roads, field.name) for field in fields(roads) if field.name != "bans"):
        digest.update("\0".join(column).encode() if column.dtype == object else column.tobytes())
    return digest.hexdigest()
