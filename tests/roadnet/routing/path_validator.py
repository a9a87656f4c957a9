"""Validates paths straight from an OSM file's tags. It shares no code with the product.

It has its own reader of opening hours, for weekdays and clock times alone. A road whose tags are
beyond that is taken to be open.
"""

import re
from collections import defaultdict
from itertools import pairwise

import networkx as nx
import osmium

OPEN, ENDS, CLOSED = range(3)
LEVELS = dict.fromkeys(("yes", "designated", "permissive", "official"), OPEN)
LEVELS |= dict.fromkeys(("destination", "delivery", "customers", "local", "private"), ENDS)
LEVELS |= dict.fromkeys(("permit", "residents"), ENDS)
LEVELS |= dict.fromkeys(("no", "agricultural", "forestry", "emergency", "psv"), CLOSED)
SOLID = {
    "bollard",
    "block",
    "fence",
    "wall",
    "jersey_barrier",
    "bus_trap",
    "cycle_barrier",
    "chain",
}
NEED_A_TAG = {"pedestrian", "track", "footway", "path", "cycleway", "bridleway", "busway", None}
NOT_FOR_CARS = {"steps", "construction", "proposed", "platform", "corridor"}
DAYS = ["mo", "tu", "we", "th", "fr", "sa", "su"]
LIMITS = {
    "height": ["maxheight"],
    "width": ["maxwidth"],
    "length": ["maxlength"],
    "weight": ["maxweight", "maxweightrating", "maxweightrating:goods", "maxweightrating:hgv"],
    "axleload": ["maxaxleload"],
}


class TooHardError(Exception):
    """A condition that this file cannot read."""


def amount(text):
    if feet := re.fullmatch(r"(\d+)' ?(?:(\d+)\")?", text):
        return int(feet[1]) * 0.3048 + int(feet[2] or 0) * 0.0254
    number = re.fullmatch(r"([\d.]+) ?(m|t|st|lbs)?", text)
    factor = number and {"st": 0.907, "lbs": 0.000454}.get(number[2], 1)
    return (number and float(number[1]) * factor) or 999


def minutes_on(text, weekday):
    """Return the (start, end) minutes of the last rule that names a weekday. It is no holiday."""
    found = []
    if re.search(r"[a-zH], [A-Z]", text):  # A list of days, or a further rule?
        raise TooHardError(text)
    for rule in text.lower().replace(" ", "").split(";"):
        match = re.fullmatch(r"((?:[a-z]{2}[-,]?)*?)(off|(?:\d+:\d\d(?::00)?[-,]?)*)", rule)
        if not match:
            raise TooHardError(text)
        days = set() if match[1] else set(range(7))
        for part in set(match[1].split(",")) - {"ph", ""}:
            if part[:2] not in DAYS or part[-2:] not in DAYS:
                raise TooHardError(text)
            first, last = DAYS.index(part[:2]), DAYS.index(part[-2:])
            days |= {(first + n) % 7 for n in range((last - first) % 7 + 1)}
        marks = [60 * int(h) + int(m) for h, m in re.findall(r"(\d+):(\d\d)(?::00)?", match[2])]
        if weekday in days:
            spans = list(zip(marks[::2], marks[1::2], strict=True)) or [(0, 1440)]
            found = [] if match[2] == "off" else [(a, b + 1440 * (b <= a)) for a, b in spans]
    return found


def is_within(text, time):
    minute = 60 * time.hour + time.minute
    return any(
        start <= minute + 1440 * back < end
        for back in (0, 1)
        for start, end in minutes_on(text, (time.weekday() - back) % 7)
    )


class PathValidator:
    def __init__(self, path, height=0, weight=0, length=0, width=0, axleload=0):
        self.size = dict(zip(LIMITS, (height, width, length, weight, axleload), strict=True))
        self.modes = ["hgv"] if weight > 3.5 else ["goods", "motorcar"]
        self.modes += ["motor_vehicle", "vehicle"]
        self.ways, self.barriers, self.restrictions = {}, {}, defaultdict(list)
        for item in osmium.FileProcessor(path).with_filter(osmium.filter.EmptyTagFilter()):
            tags = item.tags
            if item.is_node() and "barrier" in tags:
                self.barriers[item.id] = dict(tags)
            elif item.is_way() and ("highway" in tags or tags.get("route") == "ferry"):
                self.ways[item.id] = dict(tags), set(pairwise(node.ref for node in item.nodes))
            elif item.is_relation() and tags.get("type") == "restriction":
                self.read_restriction(dict(tags), [(m.role, m.type, m.ref) for m in item.members])
        self.conditions = {
            way: {item for item in tags.items() if item[0].endswith("conditional")}
            for way, (tags, _) in self.ways.items()
        }
        self.levels = {}
        self.core = self.public_steps()
        self.never_locked_in = self.nodes_with_a_way_out()

    def read_restriction(self, tags, members):
        via = [(kind, ref) for role, kind, ref in members if role == "via"]
        to = {ref for role, _, ref in members if role == "to"}
        is_exempt = any(
            mode in tags.get("except", "").split(";") for mode in [*self.modes, "delivery"]
        )
        if via and to and not is_exempt and all(way in self.ways for way in to):
            for way in (ref for role, _, ref in members if role == "from"):
                self.restrictions[way].append((tags, via, to))

    def public_steps(self):
        """Return the largest network of streets that carry no restriction of any kind."""
        graph = nx.DiGraph()
        for way, (tags, pairs) in self.ways.items():
            if tags.get("highway") in NEED_A_TAG or self.conditions[way]:
                continue
            if tags["highway"] in NOT_FOR_CARS:
                continue
            for steps in (pairs, {(b, a) for a, b in pairs} - pairs):
                if steps and self.way_level(way, *next(iter(steps)), None) == OPEN:
                    graph.add_edges_from(steps, way=way)
        vias = [via for listed in self.restrictions.values() for _, via, _ in listed]
        graph.remove_nodes_from([*self.barriers, *(via[0][1] for via in vias if via[0][0] == "n")])
        via_ways = {ref for via in vias for kind, ref in via if kind == "w"}
        graph.remove_edges_from(
            [(a, b) for a, b, way in graph.edges(data="way") if way in via_ways]
        )
        core = max(nx.strongly_connected_components(graph), key=len)
        return {(way, a, b) for a, b, way in graph.edges(data="way") if a in core and b in core}

    def nodes_with_a_way_out(self):
        """Return the nodes from which streets without hours lead to the public network."""
        graph = nx.DiGraph((a, b) for _, a, b in self.core)
        start = next(iter(graph))
        for way, (tags, pairs) in self.ways.items():
            if tags.get("highway") not in NOT_FOR_CARS and not self.conditions[way]:
                steps = (*pairs, *(pair[::-1] for pair in pairs))
                graph.add_edges_from(s for s in steps if self.way_level(way, *s, None) != CLOSED)
        graph.remove_nodes_from(self.barriers)
        return nx.ancestors(graph, start) | {start}

    def holds(self, condition, time, is_delivery):
        for part in (part.strip("() ") for part in condition.split(" AND ")):
            if size := re.fullmatch(r"(weight|length) ?> ?(.+)", part):
                is_true = self.size[size[1]] > amount(size[2])
            elif part in ("destination", "delivery"):
                is_true = is_delivery
            elif re.match("disabled|emergency|permit_holder|occupants", part):
                is_true = False
            elif time is None:
                raise TooHardError(part)
            else:
                is_true = is_within(part, time)
            if not is_true:
                return False
        return True

    def value(self, tags, keys, time, is_delivery=False):
        """Return the value of the first key that has one now."""
        for key in keys:
            clauses = f"{key}:conditional" in tags and re.findall(
                r"([\w.' -]+?) ?@ ?(\([^@]*\)|[^@]*?)\s*(?:;(?=[^;]*@)|$)",
                tags.get(f"{key}:conditional", ""),
            )
            for value, condition in reversed(clauses or []):
                if self.holds(condition, time, is_delivery):
                    return value.strip()
            if key in tags:
                return tags[key]
        return None

    def level(self, tags, direction, default, time):
        keys = [key for mode in (*self.modes, "access") for key in (f"{mode}:{direction}", mode)]
        for is_delivery in (False, True):
            value = self.value(tags, keys, time, is_delivery) or ""
            level = min((LEVELS[v] for v in value.split(";") if v in LEVELS), default=default)
            is_too_large = any(
                amount(self.value(tags, [key], time, is_delivery) or "") < size
                for name, size in self.size.items()
                for key in LIMITS[name]
            )
            if (level <= is_delivery or (is_delivery and "delivery" in tags)) and not is_too_large:
                return ENDS if is_delivery else OPEN
        return CLOSED

    def way_level(self, way, a, b, time):
        key = way, (a, b) in self.ways[way][1], time if self.conditions[way] else None
        if key not in self.levels:
            self.levels[key] = self.read_way(way, a, b, time)
        return self.levels[key]

    def read_way(self, way, a, b, time):
        tags, forward = self.ways[way]
        oneway = self.value(tags, [*(f"oneway:{mode}" for mode in self.modes), "oneway"], time)
        is_implied = tags.get("junction") == "roundabout" or tags.get("highway") == "motorway"
        if oneway == "-1" and (b, a) not in forward:
            return CLOSED
        if (oneway or ("yes" if is_implied else "no")) == "yes" and (a, b) not in forward:
            return CLOSED
        default = CLOSED if tags.get("highway") in NEED_A_TAG and "ferry" not in tags else OPEN
        return self.level(tags, "forward" if (a, b) in forward else "backward", default, time)

    def barrier_level(self, node, time):
        tags = self.barriers[node]
        is_solid = tags["barrier"] in SOLID and tags.get("bollard") != "rising"
        return self.level(tags, "forward", CLOSED if is_solid else OPEN, time)

    def violations(self, steps):
        """Return what is illegal about a path of (way, node, next node, time) steps.

        A time is when the step's road is entered, or None if that is not known. A vehicle may
        drive off the street that it starts in, whatever the hour, and out of a zone that delivery
        hours would lock it in.
        """
        found, is_driving_off = [], True
        in_core = [n for n, step in enumerate(steps) if step[:3] in self.core]
        for n, (way, a, b, time) in enumerate(steps):
            is_driving_off &= self.conditions[way] == self.conditions[steps[max(n - 1, 0)][0]]
            if a not in self.never_locked_in and not (in_core and in_core[0] < n):
                hours = (text for _, text in self.conditions[way])
                is_driving_off |= any(
                    text.startswith(("destination", "delivery")) for text in hours
                )
            checks = [("way", way, self.way_level, (way, a, b, None if is_driving_off else time))]
            if n and a in self.barriers and steps[n - 1][1] != b:
                checks.append(("barrier", a, self.barrier_level, (a, time)))
            for kind, where, check, arguments in checks:
                try:
                    level = check(*arguments)
                except TooHardError:
                    continue
                if level == CLOSED:
                    found.append((f"closed {kind}", where))
                if level == ENDS and in_core and in_core[0] < n < in_core[-1]:
                    found.append(("shortcut", where))
        return found + list(self.banned_turns(steps))

    def banned_turns(self, steps):
        keys = [*(f"restriction:{mode}" for mode in self.modes), "restriction"]
        for i, (way, before, node, _) in enumerate(steps[:-1]):
            for tags, via, to in self.restrictions.get(way, ()):
                j, via_ways = i + 1, {ref for kind, ref in via if kind == "w"}
                while j < len(steps) and steps[j][0] in via_ways:
                    j += 1
                passed = {step[0] for step in steps[i + 1 : j]}
                if j == len(steps) or passed != via_ways or (not via_ways and via[0][1] != node):
                    continue
                try:
                    value = self.value(tags, keys, steps[j][3]) or ""
                except TooHardError:
                    continue
                named = steps[j][0] in to
                if steps[j][0] == way and not via_ways:  # The same way, straight on or back.
                    named &= (steps[j][2] == before) == value.endswith("u_turn")
                is_banned = value.startswith("no_") if named else value.startswith("only_")
                if is_banned and not value.endswith("on_red"):
                    yield value, way
