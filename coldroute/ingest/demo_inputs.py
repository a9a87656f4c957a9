"""The demo's made-up traffic and orders. Only the roads and the shops are real."""

from pathlib import Path

import numpy as np
import osmium

from coldroute.model.geometry import distance_m
from coldroute.model.network.roads import Roads
from coldroute.model.network.speeds import WEEK_HOURS, Speeds

EXTRACT = Path(__file__).parent.parent / "demo_data" / "helsinki.osm.pbf"
FLEET = EXTRACT.with_name("simulated_fleet.toml")
FOOD_PLACES = {
    "amenity": ("restaurant", "cafe", "fast_food"),
    "shop": ("supermarket", "convenience", "bakery", "deli", "seafood", "butcher", "greengrocer"),
}
_WINDOWS = (
    ("06:00", "08:00"),
    ("07:00", "10:00"),
    ("08:00", "11:00"),
    ("09:00", "12:00"),
    ("11:00", "14:00"),
    ("12:30", "14:30"),
)
"""Orders take these in turn, so that there is work from before breakfast until after lunch."""


def simulate_speeds(roads: Roads, random: np.random.Generator, core_m: float = 600) -> Speeds:
    """Invent the true speeds that the fit estimates: weekday rush hours, worst in the centre."""
    hour, is_weekday = np.arange(WEEK_HOURS) % 24, np.arange(WEEK_HOURS) < 5 * 24
    daytime = np.exp(-(((hour - 13) / 7) ** 4))
    rush = is_weekday * (np.exp(-(((hour - 8) / 1.3) ** 2)) + np.exp(-(((hour - 16) / 1.6) ** 2)))
    from_centre_m = distance_m(roads.points[roads.first_point[:-1]], roads.points.mean(axis=0))
    street = np.unique(roads.name.astype(str), return_inverse=True)[1]
    log_pace = np.log(3.6 / roads.limit_kmh) + random.normal(0.25, 0.15, street.max() + 1)[street]
    congestion = 0.7 * np.exp(-((from_centre_m / core_m) ** 2))
    mix = np.column_stack([np.ones(WEEK_HOURS), rush])
    return Speeds(np.column_stack([log_pace, congestion]), mix, 0.3 * daytime, trip_overhead_s=25.0)


def simulate_orders(count: int, random: np.random.Generator) -> list[list[object]]:
    """Invent orders for real food shops at their real addresses, as a header and rows."""
    tags = (dict(node.tags) for node in osmium.FileProcessor(EXTRACT, osmium.osm.NODE))
    shops = [
        (shop["name"], f"{shop['addr:street']} {shop['addr:housenumber']}, Helsinki")
        for shop in tags
        if shop.keys() >= {"name", "addr:street", "addr:housenumber"}
        and any(shop.get(key) in values for key, values in FOOD_PLACES.items())
    ]
    headings = "id", "name", "address", "demand", "window_start", "window_end", "service_min"
    rows: list[list[object]] = [[*headings, "product"]]
    for number, shop in enumerate(random.choice(len(shops), count, replace=False), start=1):
        demand, window = int(random.integers(30, 150)), _WINDOWS[number % len(_WINDOWS)]
        service_min = 6 + demand // 12  # to sign, and to wheel the crates in
        product = random.choice(["dairy", "berries", "fish"], p=[0.5, 0.3, 0.2])
        rows.append([f"SIM-{number:02}", *shops[shop], demand, *window, service_min, product])
    return rows
