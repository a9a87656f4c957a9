"""How near a van and a truck come to every food shop, and to points in pedestrian streets.

The places and roads are real. The orders, the fleet and its depot are invented: the depot is on the
main road nearest to the middle of the places, and there are vehicles enough for all of them.
"""

import datetime as dt
import logging
from collections import Counter
from pathlib import Path

import numpy as np
import osmium
import shapely

import coldroute
from benchmarks.common import DATA, WORK, print_table, require_data
from coldroute.ingest.demo_inputs import EXTRACT
from coldroute.model.geometry import distance_m

TUESDAY, NEAR_M, STREET_POINTS = dt.date(2026, 6, 9), 50, 400
FOOD = {
    "amenity": ("restaurant", "cafe", "fast_food", "ice_cream", "food_court"),
    "shop": (
        *("supermarket", "convenience", "bakery", "butcher", "greengrocer", "deli", "seafood"),
        *("cheese", "dairy", "pastry", "confectionery", "farm", "frozen_food", "health_food"),
    ),
}
SIZES = {
    "Van": "height_m = 2.5\nweight_t = 3.5\nlength_m = 6",
    "12 t truck": "height_m = 3.5\nweight_t = 12\nlength_m = 9",
}
FLEET = """
[[depots]]
id = "depot"
lon = {}
lat = {}
open = "06:00"
close = "20:00"

[[vehicles]]
id = "vehicle"
count = 200
capacity = 30
{}
"""


def shapes_tagged(path: Path, *tags: tuple[str, str]) -> list[np.ndarray]:
    """Return the points of each node and way that has one of some tags."""
    items = osmium.FileProcessor(path, osmium.osm.NODE | osmium.osm.WAY).with_locations()
    shapes = (
        [(n.lon, n.lat) for n in (item.nodes if item.is_way() else [item]) if n.location.valid()]
        for item in items.with_filter(osmium.filter.TagFilter(*tags))
        if item.tags.get("area") != "yes"
    )
    return [np.array(shape) for shape in shapes if shape]


def food_places(path: Path) -> np.ndarray:
    """Return every food shop and restaurant. A building counts by the mean of its corners."""
    tags = [(key, value) for key, values in FOOD.items() for value in values]
    return np.array([shape.mean(axis=0) for shape in shapes_tagged(path, *tags)])


def pedestrian_places(path: Path) -> np.ndarray:
    """Return points that are evenly spaced along all the pedestrian streets."""
    streets = [s for s in shapes_tagged(path, ("highway", "pedestrian")) if len(s) > 1]
    shares = (np.arange(STREET_POINTS) + 0.5) / STREET_POINTS
    along = shapely.line_interpolate_point(
        shapely.MultiLineString(streets), shares, normalized=True
    )
    return shapely.get_coordinates(along)


def plan_to(path: Path, places: np.ndarray, size: str) -> coldroute.Run:
    """Plan one order at each place."""
    db, orders, fleet = (WORK / f"doors-{path.stem}.{end}" for end in ("duckdb", "csv", "toml"))
    coldroute.ingest_osm(path, db=db)
    main = np.vstack(shapes_tagged(path, ("highway", "primary"), ("highway", "secondary")))
    depot = main[distance_m(main, np.median(places, axis=0)).argmin()]
    rows = (f"{n},{lon:.7f},{lat:.7f},1,5" for n, (lon, lat) in enumerate(places))
    orders.write_text("\n".join(["id,lon,lat,demand,service_min", *rows]))
    fleet.write_text(FLEET.format(*depot, size))
    search = coldroute.Search(iterations=20)
    return coldroute.plan(orders, fleet=fleet, db=db, date=TUESDAY, search=search)


def walks_m(run: coldroute.Run) -> dict[str, float]:
    """Return how far each served order is from the end of the line that leads to it."""
    return {
        stop.order_id: float(distance_m(shapely.from_wkb(leg).coords[-1], (order.lon, order.lat)))
        for route in run.plan().routes.values()
        for stop, leg in zip(route.stops, route.legs_wkb, strict=False)
        for order in [run.orders[stop.order_id]]
    }


def measure(path: Path, places: np.ndarray, vehicle: str) -> list[object]:
    """Return a row of the table."""
    run = plan_to(path, places, SIZES[vehicle])
    far = sum(walk > NEAR_M for walk in walks_m(run).values())
    causes = Counter(order.code for order in run.plan().unassigned)
    shares = (f"{count / len(places):.1%}" for count in (causes.total(), far))
    listed = ", ".join(f"{count} `{code}`" for code, count in causes.most_common())
    return [f"`{path.name.partition('.')[0]}`", len(places), vehicle, *shares, listed]


def maps() -> list[tuple[Path, np.ndarray]]:
    """Return each map with its places."""
    shops = [
        DATA / f"extracts/{n}.osm.pbf" for n in ("lower_manhattan_raw", "monaco", "liechtenstein")
    ]
    streets = [DATA / f"extracts/{name}.osm.pbf" for name in ("heidelberg", "milan")]
    found = [(path, food_places(path)) for path in (*shops, EXTRACT)]
    return found + [(path, pedestrian_places(path)) for path in streets]


if __name__ == "__main__":
    require_data()
    logging.disable(logging.WARNING)
    print_table(
        "One order at each place, on a Tuesday from 06:00 to 20:00",
        ["Map", "Places", "Vehicle", "Refused", f"Over {NEAR_M} m", "Causes"],
        (measure(path, places, vehicle) for path, places in maps() for vehicle in SIZES),
    )
