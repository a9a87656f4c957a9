"""Reads who may use a way, a barrier or a turn from its OSM tags."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from coldroute.ingest.osm.conditions import read_clauses, read_hours
from coldroute.ingest.osm.tags import (
    BY_TAG_KMH,
    DEFAULT_KMH,
    MODES,
    Tags,
    first_value,
    road_class,
)
from coldroute.ingest.osm.units import read_metres, read_tonnes
from coldroute.model.network.access import Access, AccessLimits, Condition
from coldroute.model.network.roads import FERRY

_ACCESS = {
    **dict.fromkeys(("yes", "designated", "permissive", "official", "public"), Access.OPEN),
    **dict.fromkeys(
        ("destination", "delivery", "customers", "local", "private", "permit", "residents"),
        Access.ENDS_ONLY,
    ),
    **dict.fromkeys(
        (
            *("no", "restricted", "emergency", "military", "agricultural", "forestry"),
            *("psv", "bus", "taxi", "discouraged", "unsuitable"),
        ),
        Access.CLOSED,
    ),
}
_PASSABLE_BARRIERS = {
    *("no", "gate", "lift_gate", "swing_gate", "sliding_gate", "toll_booth", "border_control"),
    *("cattle_grid", "sally_port", "entrance", "arch", "height_restrictor"),
}
_CAR_FERRIES = {"trunk", "primary", "secondary", "tertiary", "unclassified", "residential"}
_YES = ("yes", "true", "1")
_SIZE_KEYS = {
    "max_height_m": ("maxheight", "maxheight:physical"),
    "max_weight_t": ("maxweight", "maxweightrating"),
    "max_length_m": ("maxlength",),
    "max_width_m": ("maxwidth", "maxwidth:physical"),
    "max_axle_load_t": ("maxaxleload",),
}
_ALL_MODES = dict.fromkeys(mode for modes in MODES.values() for mode in modes)
ADMITTING_KEYS = tuple(
    f"{mode}{direction}{conditional}"
    for mode in (*_ALL_MODES, "access", "delivery", "ferry")
    for direction in ("", ":forward", ":backward")
    for conditional in ("", ":conditional")
)
"""A way of a class that is closed by default needs one of these keys."""
_CONDITIONAL_KEY = re.compile(
    rf"(?:{'|'.join(_ALL_MODES)}|access|oneway|restriction|max(?!speed|stay)[a-z]+)"
    rf"(?::(?:{'|'.join(_ALL_MODES)}|forward|backward))*:conditional"
)
_CLOSED = AccessLimits(Access.CLOSED, Access.CLOSED)


def way_limits(tags: Tags, direction: str) -> AccessLimits:
    """Return the limits on a way `forward`, in the order of its nodes, or `backward`."""
    kind = road_class(tags)
    if (
        kind not in DEFAULT_KMH
        or (tags.get("area") == "yes" and kind != "pedestrian")
        or tags.get("impassable") == "yes"
        or tags.get("service") == "emergency_access"
    ):
        return _CLOSED
    is_open = kind not in BY_TAG_KMH or (kind == FERRY and tags.get("ferry") in _CAR_FERRIES)
    own = tags if is_open else {k: v for k, v in tags.items() if _is_about_us(kind, k, v)}
    limits = _limits(own, direction, Access.OPEN if is_open else Access.CLOSED, kind == FERRY)
    implied = kind == "motorway" or tags.get("junction") in ("roundabout", "circular")
    wrong_way = ("reversible", *(("-1", "reverse") if direction == "forward" else _YES))

    def read_oneway(value: str) -> Access:
        return Access.CLOSED if value in wrong_way else Access.OPEN

    for vehicle, modes in MODES.items():
        keys = [*(f"oneway:{mode}" for mode in modes), "oneway"]
        usual = read_oneway(first_value(tags, *keys) or ("yes" if implied else "no"))
        field = f"{vehicle}_direction"
        if timed := tuple(_conditions(tags, keys, field, read_oneway, usual, unread_binds="")):
            limits = limits._replace(
                conditions=(*limits.conditions, Condition(field, usual), *timed)
            )
        elif usual == Access.CLOSED:
            kept = tuple(c for c in limits.conditions if c.field != f"{vehicle}_access")
            closed: dict[str, Any] = {f"{vehicle}_access": usual, "conditions": kept}
            limits = limits._replace(**closed)
    return limits


def barrier_limits(tags: Tags) -> AccessLimits:
    """Return the limits on passing a barrier. Its access tags decide, or else its kind."""
    is_passable = tags.get("bollard") == "rising" or tags.get("kerb") in ("lowered", "flush")
    is_passable |= (tags["barrier"], tags.get("highway")) == ("kerb", "crossing")
    is_passable |= tags["barrier"] in _PASSABLE_BARRIERS
    return _limits(tags, "forward", Access.OPEN if is_passable else Access.CLOSED, True)


def turn_limits(tags: Tags) -> dict[str, AccessLimits]:
    """Return each value of a restriction, such as no_left_turn, with whom it binds and when."""
    texts = (text for key, text in tags.items() if key.startswith("restriction"))
    values = {clause.value for text in texts for clause in read_clauses(text)}
    exempt = {mode.strip() for mode in tags.get("except", "").split(";")}
    binding = Access.ENDS_ONLY if exempt & {"delivery", "destination"} else Access.CLOSED
    found = {}
    for value in sorted(v for v in values if re.match(r"(?!.*_on_red)(no|only)_", v)):

        def read(text: str, value: str = value) -> Access:
            return binding if text == value else Access.OPEN

        usual, timed = dict[str, Any](), list[Condition]()
        for vehicle, modes in MODES.items():
            if exempt.isdisjoint(modes):
                keys = [*(f"restriction:{mode}" for mode in modes), "restriction"]
                field = f"{vehicle}_access"
                usual[field] = read((first_value(tags, *keys) or "").partition("@")[0].strip())
                timed += _conditions(tags, keys, field, read, usual[field], unread_binds="")
        found[value] = AccessLimits(**usual, conditions=tuple(timed))
    return found


def unread_conditions(tags: Tags) -> Iterator[str]:
    """Yield each conditional tag about us that cannot be read whole, as `key=value`."""
    for key, text in tags.items():
        if key.endswith(":conditional") and _CONDITIONAL_KEY.fullmatch(key):
            is_access = not key.startswith(("max", "oneway", "restriction"))
            if any(
                clause.when is None or (is_access and _read_access(clause.value) is None)
                for clause in read_clauses(text)
            ):
                yield f"{key}={text}"
        elif key == "opening_hours" and ("barrier" in tags or road_class(tags) == FERRY):
            yield from [f"{key}={text}"] * (read_hours(text) is None)


def _is_about_us(kind: str, key: str, value: str) -> bool:
    """Return whether a tag of a way that is closed by default speaks of motor vehicles.

    `access=yes` on a footway is about walkers, and `vehicle=yes` on a path is about bicycles.
    """
    mode = key.partition(":")[0]
    is_general = mode == "access" or (mode == "vehicle" and kind not in ("pedestrian", FERRY))
    return not is_general or kind == "track" or "delivery" in value or value.startswith("no")


def _limits(tags: Tags, direction: str, default: Access, has_hours: bool) -> AccessLimits:
    """Read access and size limits. If it `has_hours`, it is closed outside `opening_hours`."""
    fields, conditions = dict[str, Any](), list[Condition]()
    hours = read_hours(tags.get("opening_hours", "")) if has_hours else None
    for vehicle, modes in MODES.items():
        keys = [key for mode in (*modes, "access") for key in (f"{mode}:{direction}", mode)]
        field, tagged = f"{vehicle}_access", _read_access(first_value(tags, *keys) or "")
        usual = default if tagged is None else tagged
        if tags.get("delivery") in ("yes", "designated"):
            usual = min(usual, Access.ENDS_ONLY)
        if hours and usual != Access.CLOSED:
            conditions.append(Condition(field, usual, (hours,)))
            usual = Access.CLOSED
        fields[field] = usual
        conditions += _conditions(tags, keys, field, _read_access, usual)
    if any(key.startswith("max") and not key.startswith("maxspeed") for key in tags):
        for field in _SIZE_KEYS:
            fields[field], own = _size_limit(tags, field, direction)
            conditions += own
    return AccessLimits(**fields, conditions=tuple(conditions))


def _size_limit(tags: Tags, field: str, direction: str) -> tuple[float, list[Condition]]:
    """Return the lowest of the limits on one dimension, and the conditions that change it."""
    read = read_tonnes if field.endswith("_t") else read_metres
    keys = [
        f"{key}{mode}{way}"
        for key in _SIZE_KEYS[field]
        for mode in ("", ":goods", ":hgv")
        for way in ("", f":{direction}")
    ]
    waivers = {
        f"{key}:conditional": f"{tags[f'{key}:{purpose}']} @ delivery"
        for key in keys
        for purpose in ("delivery", "destination")
        if f"{key}:{purpose}" in tags
    }
    tags = {**waivers, **tags}
    usual = {key: min(map(read, tags[key].split(";"))) for key in keys if key in tags}
    changed = [key for key in keys if f"{key}:conditional" in tags]
    # A condition replaces its own key's limit and the more general ones, and leaves the others.
    fixed = (
        v for key, v in usual.items() if not any(f"{k}:".startswith(f"{key}:") for k in changed)
    )
    most, lowest = min(fixed, default=math.inf), min(usual.values(), default=math.inf)
    conditions = [
        condition
        for key in changed
        for condition in _conditions(tags, [key], field, lambda text: min(read(text), most), lowest)
    ]
    return lowest, conditions


def _conditions(
    tags: Tags,
    keys: Sequence[str],
    field: str,
    read: Callable[[str], float | None],
    usual: float,
    unread_binds: str = "through",
) -> Iterator[Condition]:
    """Yield the conditions on `keys`, which go from the most specific to the least, in reverse.

    A plain key overrides the conditions of less specific ones. A limit whose condition cannot be
    read binds the traffic `unread_binds` at all hours, unless it is about the weather. Such a
    permission never applies.
    """
    end = next((n + 1 for n, key in enumerate(keys) if key in tags), len(keys))
    for key in reversed(keys[:end]):
        if f"{key}:conditional" not in tags:
            continue
        for text, when, is_about_weather in read_clauses(tags[f"{key}:conditional"]):
            if (value := read(text)) is None:
                continue
            is_stricter = value < usual if field.startswith("max_") else value > usual
            if when:
                yield when._replace(field=field, value=float(value))
            elif is_stricter and not is_about_weather:
                yield Condition(field, float(value), traffic=unread_binds)


def _read_access(value: str) -> Access | None:
    """Return the most open of a list of values, or None if none of them is known."""
    known = [_ACCESS[part] for part in re.split(r"\s*[;,]\s*", value.strip()) if part in _ACCESS]
    return min(known, default=None)
