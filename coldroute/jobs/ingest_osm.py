"""`ingest osm`: roads and addresses into a city's database."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from coldroute import progress
from coldroute.argument_names import argument, command
from coldroute.errors import InputError
from coldroute.ingest import file_limits
from coldroute.ingest.osm import osm_file
from coldroute.ingest.osm.addresses import build_gazetteer
from coldroute.ingest.osm.network import Extract, build_network
from coldroute.ingest.zone_and_country import zone_around
from coldroute.jobs.common.arguments import PathLike
from coldroute.jobs.common.timezone import zone_to_keep
from coldroute.model.network.access import VAN
from coldroute.model.network.roads import Roads
from coldroute.model.results.short_repr import short_repr
from coldroute.roadnet.matching.snapping import trip_snapper, trips_off_the_map
from coldroute.roadnet.routing.legal_roads import legal_roads
from coldroute.store import addresses, city, database, speeds, trips
from coldroute.store.roads import load_driving_side, save_driving_side, save_roads

_log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class RoadsReport:
    """What `ingest_osm` loaded."""

    roads: int
    junctions: int
    road_km: float
    timezone: str
    changed: bool
    """False if the database already held exactly these roads."""
    turn_bans: int
    """Sequences of roads that a restriction or a barrier forbids or limits."""
    cut_off_roads: int
    unread_maxspeeds: Mapping[str, int]
    """Ways whose limit gives no speed, by the tag's text. They have their class's default."""
    unread_conditions: Mapping[str, int] = field(default_factory=dict)
    """Conditional tags that cannot be read, as `key=value`, and how often each occurs."""
    timed_roads: int = 0
    """The roads whose access depends on the time."""
    ferries: int = 0
    driving_side: str = "right"
    addresses: int = 0
    """The houses with a street and a number, with those of interpolation lines."""
    named_places: int = 0

    __repr__ = short_repr


def ingest_osm(
    file: PathLike | None = None,
    *,
    db: PathLike,
    place: str | None = None,
    bbox: Sequence[float] | None = None,
    timezone: str | None = None,
    driving_side: str | None = None,
) -> RoadsReport:
    """Load a city's roads and addresses from exactly one of `file`, `place` and `bbox`.

    They replace any that the city had. Trips, runs and corrected addresses stay. If the roads
    change, speeds must be fitted again.

    Args:
        file: An `.osm.pbf`, `.osm` or OSMnx `.graphml` file.
        db: The city's DuckDB file, which is created if need be.
        place: The name of an area to download, such as "Kallio, Helsinki".
        bbox: West, south, east and north of an area to download, in degrees.
        timezone: A name such as "Europe/Helsinki". A new city defaults to the zone of its roads.
        driving_side: "left" or "right". The city keeps it. The default is the country's side.
    """
    if driving_side not in (None, "left", "right"):
        raise InputError(f"{argument('driving_side')} is '{driving_side}'. Give left or right.")
    if sum(given is not None for given in (file, place, bbox)) != 1:
        raise InputError(f"Give exactly one of a file, {argument('place')} and {argument('bbox')}.")
    zone = zone_to_keep(Path(db), timezone)
    source = str(file or place or bbox)
    with progress.step("Reading roads"):
        extract = _read(Path(file)) if file is not None else _download(place, bbox)
        network = build_network(extract, source)
        gazetteer = build_gazetteer(extract, network.roads.country)
    roads = network.roads
    if not legal_roads(roads, VAN).can_stop.any():
        raise InputError(f"{source}: a van cannot drive any road out and back. Use a larger area.")
    if not extract.restrictions:
        _log.info(
            "%s has no turn restrictions, so every turn is allowed. GraphML never has them; "
            "an .osm.pbf extract or a download does.",
            source,
        )
    zone = zone or zone_around(roads.points)

    with database.writing(Path(db)) as connection:
        city.save_zone(connection, zone)
        side = driving_side or load_driving_side(connection)
        save_driving_side(connection, side)
        changed = save_roads(connection, roads, Path(file).name if file else source)
        if changed:
            _update_for_new_roads(roads, connection)
        addresses.save_gazetteer(connection, gazetteer)
    is_timed = np.array([any(c.hours for c in limits.conditions) for limits in roads.limits])
    return RoadsReport(
        roads=len(roads),
        junctions=roads.junction_count,
        road_km=float(roads.length_m.sum() / 1000),
        timezone=zone.key,
        changed=changed,
        turn_bans=len(roads.bans),
        cut_off_roads=network.cut_off_roads,
        unread_maxspeeds=network.unread_maxspeeds,
        unread_conditions=dict(network.unread_conditions),
        timed_roads=int(is_timed[roads.limits_of].sum()),
        ferries=len(set(roads.way_id[roads.is_ferry].tolist())),
        driving_side="left" if replace(roads, driving_side=side).drives_on_left else "right",
        addresses=sum(bool(point.number) for point in gazetteer.points),
        named_places=sum(bool(point.names) for point in gazetteer.points),
    )


def _read(path: Path) -> Extract:
    file_limits.require_file(path)
    if path.suffix.lower() in (".gz", ".bz2"):
        file_limits.unpacked_bytes(path)
    if path.name.lower().endswith((".graphml", ".graphml.gz")):
        from coldroute.ingest.osm import graphml  # OSMnx takes a second to import

        return graphml.read_extract(path)
    return osm_file.read_extract(path)


def _download(place: str | None, bbox: Sequence[float] | None) -> Extract:
    from coldroute.ingest.osm.download import download_extract  # requests is slow to import

    if bbox is None:
        return download_extract(place or "")
    if not (len(bbox) == 4 and -180 <= bbox[0] < bbox[2] <= 180 and -90 <= bbox[1] < bbox[3] <= 90):
        raise InputError(
            f"{argument('bbox')} {list(bbox)} is not a box. Give west,south,east,north in degrees."
        )
    return download_extract((bbox[0], bbox[1], bbox[2], bbox[3]))


def _update_for_new_roads(roads: Roads, db: database.Connection) -> None:
    """Drop the fitted speeds, and work out again which stored trips are off the map."""
    if speeds.load_summary(db):
        _log.warning(
            "The roads changed, so the fitted speeds were dropped. Run: %s", command("fit")
        )
        speeds.delete_speeds(db)
    rows, stored = trips.load_trips(db, off_the_map_too=True)
    if len(stored):
        trips.mark_off_the_map(db, rows, trips_off_the_map(trip_snapper(roads), stored))
