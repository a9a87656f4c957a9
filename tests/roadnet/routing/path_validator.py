"""Validates paths straight from an OSM file's tags. It shares no code with the product."""

import re
from collections import defaultdict
from itertools import groupby, pairwise

import osmium

ENDS_ONLY = {"destination", "delivery", "customers", "local", "private", "permit", "residents"}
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


def metres(text):
    if feet := re.fullmatch(r"(\d+)' ?(?:(\d+)\")?", text):
        return int(feet[1]) * 0.3048 + int(feet[2] or 0) * 0.0254
    return float(number[1]) if (number := re.fullmatch(r"([\d.]+) ?m?", text)) else 99


def tonnes(text):
    number = re.fullmatch(r"([\d.]+) ?(t|st|lbs)?", text)
    return float(number[1]) * {"st": 0.907, "lbs": 0.000454}.get(number[2], 1) if number else 999


class PathValidator:
    def __init__(self, path, height_m=0, weight_t=0):
        self.height_m, self.weight_t = height_m, weight_t
        self.mode = "hgv" if weight_t > 3.5 else "motorcar"
        self.ways, self.barriers, self.restrictions = {}, {}, defaultdict(list)
        self.neighbours = defaultdict(set)
        for item in osmium.FileProcessor(path).with_filter(osmium.filter.EmptyTagFilter()):
            tags = dict(item.tags)
            if item.is_node() and "barrier" in tags:
                self.barriers[item.id] = tags
            elif item.is_way() and "highway" in tags:
                nodes = [node.ref for node in item.nodes]
                self.ways[item.id] = tags, set(pairwise(nodes))
                for a, b in pairwise(nodes):
                    self.neighbours[a].add(b)
                    self.neighbours[b].add(a)
            elif item.is_relation() and tags.get("type") == "restriction":
                self.read_restriction(tags, [(m.role, m.type, m.ref) for m in item.members])

    def read_restriction(self, tags, members):
        value = tags.get(f"restriction:{self.mode}") or tags.get("restriction", "")
        if self.mode in tags.get("except", "") or value.endswith("on_red"):
            return
        via = [(kind, ref) for role, kind, ref in members if role == "via"]
        to = {ref for role, _, ref in members if role == "to"}
        if via and to and all(way in self.ways for way in to):
            for way in (ref for role, _, ref in members if role == "from"):
                self.restrictions[way].append((value, via, to))

    def access(self, tags):
        keys = ["goods"] * (self.mode != "hgv") + [self.mode, "motor_vehicle", "vehicle", "access"]
        return next((tags[key] for key in keys if key in tags), None)

    def violations(self, steps):
        """Return what is illegal about a path, whose `steps` are (way, node, next node)."""
        found = []
        for way, a, b in steps:
            tags, forward = self.ways[way]
            oneway = tags.get("oneway", "yes" if tags.get("junction") == "roundabout" else "no")
            if (oneway == "yes" and (a, b) not in forward) or (
                oneway == "-1" and (b, a) not in forward
            ):
                found.append(("wrong way", way))
            if metres(tags.get("maxheight", "")) < self.height_m:
                found.append(("too high", way))
            if tonnes(tags.get("maxweight", "")) < self.weight_t:
                found.append(("too heavy", way))
            if self.access(tags) == "no":
                found.append(("no access", way))
        for (_, before, node), (_, _, after) in pairwise(steps):
            barrier = self.barriers.get(node, {})
            is_solid = barrier.get("barrier") in SOLID and barrier.get("bollard") != "rising"
            if before != after and (self.access(barrier) or ("no" if is_solid else "yes")) == "no":
                found.append(("barrier", node))
        zones = [self.access(self.ways[way][0]) in ENDS_ONLY for way, *_ in steps]
        if any([inside for inside, _ in groupby(zones)][1:-1]):
            found.append(("shortcut", steps[0][0]))
        return found + list(self.banned_turns(steps))

    def banned_turns(self, steps):
        for i, (way, before, node) in enumerate(steps[:-1]):
            for value, via, to in self.restrictions.get(way, ()):
                j, via_ways = i + 1, {ref for kind, ref in via if kind == "w"}
                while j < len(steps) and steps[j][0] in via_ways:
                    j += 1
                passed = {step[0] for step in steps[i + 1 : j]}
                if j == len(steps) or passed != via_ways or (not via_ways and via[0][1] != node):
                    continue
                named = steps[j][0] in to
                if steps[j][0] == way and not via_ways:  # The same way, straight on or back.
                    named &= (steps[j][2] == before) == value.endswith("u_turn")
                if (value.startswith("no_") and named) or (value.startswith("only_") and not named):
                    yield value, way
