"""The columns of a table of orders, and the headings that other tools give them."""

from coldroute.ingest.crs import Crs
from coldroute.ingest.places import place_columns
from coldroute.ingest.tables.columns import Column
from coldroute.ingest.tables.heading_words import words_of
from coldroute.ingest.tables.units import UNIT_WORDS
from coldroute.model.inputs.fleet import Fleet

_NUMBER = "id|no|nr|num|number|ref|reference|code"
_WINDOW = "window|windows|tw|slot|zeitfenster"
_TIME = "|".join(["time", "hhmm", *sorted(UNIT_WORDS)])
_CLOCK = r"\d\d?:\d\d(:00)?( ?[AaPp][Mm])?"


def _window_edge(name: str, aliases: tuple[str, ...], words: str, plain_words: str) -> Column:
    """Declare a window's start or end. The `plain_words` have many other meanings."""
    either = f"{words}|{plain_words}"
    return Column(
        name,
        aliases,
        words=(
            f"{_WINDOW} {either} 1|{_TIME}?",
            f"{either} deliver|complete|arrive|arrival|date|{_TIME}?",
        ),
        resembles=(f"{_WINDOW} {either}", f"{either}|delivery|preferred time|hours", words),
        cells_like=_CLOCK,
    )


BASIC_COLUMNS = [
    Column(
        "id",
        ("order id|no|number?",),
        words=(
            f"order {_NUMBER}",
            f"delivery|shipment|stop|job|task|visit|tracking {_NUMBER}",
            "id|ref|reference external?",
            f"customer|cust|client {_NUMBER}",
        ),
        required=True,
    ),
    Column(
        "demand",
        ("quantity|qty",),
        words=("demand|quantity|qty|load|units|menge|anzahl order|ordered|total|item|lineitem?",),
        resembles=(
            "weight|kg|kgs|lb|lbs|volume|demand|quantity|qty",
            "crates|boxes|cartons|parcels|packages|pallets|pieces",
            "crate|box|parcel|package|pallet|item count",
        ),
        required=True,
        default="1",
    ),
    Column("name", ("customer name?",), words=("name full?",)),
    _window_edge(
        "window_start",
        ("time_window|tw start", "window_from|earliest"),
        words="earliest|opens|opening",
        plain_words="start|starts|begin|from|open|ready|after|early|von|ab",
    ),
    _window_edge(
        "window_end",
        ("time_window|tw end", "window_to|latest"),
        words="latest|closes|closing|deadline",
        plain_words="end|ends|to|until|till|close|due|before|by|late|bis",
    ),
    Column(
        "service_min",
        ("service minutes|mins", "service_time min|minutes"),
        unitless=(
            "service|unload|unloading|dwell|handling time|duration?",
            "duration|dauer|standzeit",
            "stop|visit|site|job|task time on?",
        ),
        resembles=("service|unload|unloading|dwell|handling time|duration|min|mins|minutes",),
    ),
    Column("product"),
    Column("skills"),
]
RULE_COLUMNS = [
    Column("order_line", ("line no|number?",)),
    Column(
        "windows",
        ("time_windows",),
        words=(f"{_WINDOW} time?", "opening|business|receiving|delivery hours|times"),
        resembles=(_WINDOW, "opening|business|receiving hours|times", "delivery|preferred time"),
        cells_like=rf"{_CLOCK}\s*[-\N{{EN DASH}}]\s*{_CLOCK}.*",
    ),
    Column("release_time", ("release|released_at",)),
    Column("parking_min", ("parking_minutes",), unitless=("parking time|duration?",)),
    Column("priority"),
    Column("optional"),
    Column("pinned_to", ("pinned_vehicle",)),
    Column("returns"),
]
FITTED_COLUMNS = [
    Column("pickup_id"),
    Column("stock_at"),
    Column("unassigned_cost"),
    Column("cost_per_min_late"),
    Column("max_late_min"),
]
"""These set a rule only if all their cells fit it, as files have had them for other purposes."""
DELIVERY_DATE = Column(
    "delivery_date",
    words=(
        "delivery|liefer date|datum|termin",
        "date deliver|due|service|scheduled|planned|requested?",
    ),
    resembles=("delivery|deliver|due date",),
    always_guessed=True,
)
CLOCK_COLUMNS = ("window_start", "window_end", "windows", "release_time")
RESERVED_HEADINGS = {"lon", "lat"}.union(*(c.spellings for c in (*BASIC_COLUMNS, *RULE_COLUMNS)))
"""Normalised headings that a fleet may not use as the name of a load dimension."""


def order_columns(fleet: Fleet, crs: Crs, *, is_converted: bool = False) -> list[Column]:
    """List the columns that an order may have, with this fleet's load dimensions."""
    loads = [Column(name, resembles=(" ".join(words_of(name)),)) for name in fleet.dimensions]
    returns = [Column(f"returns_{name}") for name in fleet.dimensions]
    order_id, *basic = BASIC_COLUMNS
    # The loads come before the demand, so that a hint for "Weight (kg)" names `weight` if it can.
    place = place_columns(crs, is_converted=is_converted)
    return [order_id, *place, *loads, *basic, *RULE_COLUMNS, *FITTED_COLUMNS, *returns]
