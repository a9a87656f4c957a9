"""Invented problems that mix the fleet's rules, and their optima by trying everything.

The brute force shares no code with the checker or the kernels. It extends all partial routes at
once, a stop at a time, in every order, with each choice of reloads and break, from a grid of
departures.
"""

import math
from functools import cache

import numpy as np

from coldroute.model.problem.definition import (
    Break,
    Order,
    Problem,
    Product,
    ProductLine,
    ReloadDepot,
    VehicleType,
)
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.plan import EVEN_WEIGHTS
from coldroute.solvers.run_search import find_front

DAY, COARSE, FINE, TINY = 10.0, 1 / 12, 1 / 360, 1e-9


def ruled_problem(seed, orders=None):
    """Each rule is in about a third of the problems. Half of them choose their departures."""
    random = np.random.default_rng(seed)
    count = orders or int(random.choice([3, 4, 5, 6, 7], p=[0.1, 0.1, 0.2, 0.3, 0.3]))
    uses = cache(lambda rule: random.random() < 0.35)

    def maybe(rule, value, otherwise, share=0.6):
        return value if uses(rule) and random.random() < share else otherwise

    def product():
        rates = random.uniform(0, [20, 0.05, 0.15]).tolist()
        return Product(*rates, maybe("aboard", random.uniform(0.7, 2.5), math.inf))

    def order(number):
        opens, demand = random.uniform(0, 6.5), float(random.integers(5, 40))
        closes, split = opens + random.uniform(0.5, 3), random.uniform(0.2, 0.8) * demand
        again = closes + random.uniform(0.5, 2)
        gaps = maybe("windows", ((closes, again),), ())
        loads = maybe("pallets", {"pallets": float(random.integers(1, 4))}, {}, 1)
        return Order(
            *(str(number), int(maybe("parking", 2, number + 2, 0.4)), demand),
            *(opens, again + 1 if gaps else closes, random.uniform(0, 0.3), product()),
            skills=frozenset(maybe("skills", {"lift"}, (), 0.3)),
            lines=maybe(
                "lines", (ProductLine(split, product()), ProductLine(demand - split, product())), ()
            ),
            loads=loads | maybe("frozen", {"frozen": split}, {}),
            returns=maybe("returns", {"demand": float(random.integers(5, 45))}, {}),
            gaps=gaps,
            release=maybe("release", round(random.uniform(0, opens + 0.3), 1), -math.inf, 0.4),
            parking=maybe("parking", random.uniform(0.05, 0.3), 0.0, 1),
            priority=int(maybe("priority", random.integers(1, 3), 0)),
            is_optional=maybe("optional", True, False, 0.4),
            pinned_to=maybe("pinned", str(random.choice(["van", "truck"])), "", 0.3),
        )

    def vehicle(name, start, capacity):
        earliest = random.uniform(2, 5)
        return VehicleType(
            *(name, int(random.integers(1, 3)), capacity),
            *(maybe("shift", 1.5, 0.0), maybe("shift", 8.0, DAY)),
            *(start, int(maybe("end", random.choice([1 - start, count + 2]), start))),
            *random.uniform([10, 5, 0.2, 0], [120, 30, 1.5, 8]).tolist(),
            skills=frozenset({"lift"} if name == "truck" else ()),
            capacities={"pallets": random.integers(3, 8), "frozen": random.choice([0, 30, 50])},
            max_duration=maybe("duration", random.uniform(2.5, 6), math.inf),
            max_stops=maybe("stops", int(random.integers(2, 5)), math.inf),
            max_km=maybe("km", random.uniform(35, 80), math.inf),
            max_reloads=maybe("reload", int(random.integers(1, 3)), 0, 0.9),
            reload_depots=maybe("reload_depots", (0, 1), (start,)),
            reload_time=random.uniform(0, 0.5),
            driver_break=maybe(
                "break", Break(earliest, earliest + random.uniform(0.5, 2), 0.5), None, 0.9
            ),
        )

    points = random.uniform(0, 20, (count + 2, 2))
    length = np.linalg.norm(points[:, None] - points, axis=2) * random.uniform(
        1, 1.4, (count + 2,) * 2
    )
    speeds = random.uniform(20, 50, 5) * random.uniform(0.7, 1.3, (*length.shape, 5))
    table = PairTable.per_pair(length, speeds, [2, 4, 6, 8]).with_open_end()
    fleet = (vehicle("van", 0, 60.0), vehicle("truck", 1, 100.0))
    reload_depots = (ReloadDepot("north", 0, 0.0, DAY), ReloadDepot("south", 1, 1.0, 7.0))
    return Problem(
        tuple(map(order, range(count))), fleet, table, bool(seed % 2), reload_depots=reload_depots
    )


def travel(table, origins, destination, times, backwards=False):
    """Map times to the distance covered since long ago, move by the length, and map back."""
    knots, result = np.array([-100, *table.changes, 100]), np.empty(len(times))
    for origin in np.unique(origins):
        speeds, rows = table.speeds[table.profile[origin, destination]], origins == origin
        covered = np.append(0, np.cumsum(speeds * np.diff(knots)))
        length = table.length[origin, destination] * (-1 if backwards else 1)
        result[rows] = np.interp(np.interp(times[rows], knots, covered) + length, covered, knots)
    return result


def opening(order, times):
    starts = np.maximum(times, order.earliest)
    for closes, reopens in order.gaps:
        starts = np.where((starts > closes + TINY) & (starts < reopens), reopens, starts)
    return starts


class RouteEnumerator:
    """All the routes of one vehicle type. A partial route is one row of a record array."""

    def __init__(self, problem, vehicle):
        self.problem, self.vehicle, self.table = problem, vehicle, problem.table
        self.limits = {"demand": vehicle.capacity, **vehicle.capacities}
        self.releases = sorted({-math.inf, *(order.release for order in problem.orders)})

    def cheapest(self, departures, wanted):
        """Return the least cost, and its departure, for each set of the wanted orders."""
        rows, best = self.set_out(departures), {}
        for _ in range(int(min(len(wanted), self.vehicle.max_stops))):
            rows = np.concatenate([rows, self.take_break(rows)])
            rows = np.concatenate([rows, *self.reloads(rows)])
            rows = np.concatenate([self.serve(rows, number) for number in wanted])
            ended = self.end(np.concatenate([rows, self.take_break(rows)]))
            ended = ended[np.argsort(ended["cost"])]
            for row in ended[np.unique(ended["served"], return_index=True)[1]]:
                best[int(row["served"])] = (float(row["cost"]), float(row["departure"]))
        return best

    def set_out(self, departures):
        loads = len(self.limits)
        dtype = [
            ("served", int),  # a bit for each order
            ("place", int),
            ("reloads", int),
            ("took_break", int),
            ("parked", int),
            ("is_reloading", int),
            ("departure", float),
            ("now", float),
            ("cost", float),
            ("km", float),
            ("loaded", float),  # when the trip's goods were loaded
            ("doors", float),  # how long they have been open since then
            ("waited_for", float),  # the release time that the trip waited for
            ("released", float),  # the latest release time of its orders so far
            ("peak", float, loads),
            ("collected", float, loads),
        ]
        parts = []
        for release in self.releases:
            soonest = max(self.vehicle.opens, release)
            times = np.append(soonest, departures[departures > soonest])
            rows = np.zeros(len(times), dtype)
            rows["departure"] = rows["now"] = rows["loaded"] = times
            rows["place"] = self.vehicle.start
            rows["waited_for"] = release
            rows["released"] = -math.inf
            parts.append(rows)
        return np.concatenate(parts)

    def drive(self, rows, place):
        arrival = travel(self.table, rows["place"], place, rows["now"])
        km = self.table.length[rows["place"], place]
        rows["cost"] += self.vehicle.cost_per_km * km + self.vehicle.cost_per_driving_hour * (
            arrival - rows["now"]
        )
        rows["km"] += km
        rows["parked"] &= rows["place"] == place
        rows["place"], rows["now"] = place, arrival

    def take_break(self, rows):
        if not (driver_break := self.vehicle.driver_break):
            return rows[:0]
        rows = rows[(rows["took_break"] == 0) & (rows["now"] <= driver_break.latest + TINY)]
        rows["now"] = np.maximum(rows["now"], driver_break.earliest) + driver_break.length
        rows["took_break"] = 1
        return rows

    def reloads(self, rows):
        """A vehicle waits for one release time, which must turn out to be its trip's last."""
        may = (rows["served"] > 0) & (rows["reloads"] < self.vehicle.max_reloads)
        rows = rows[may & (rows["released"] == rows["waited_for"])]
        for reload_depot in (
            self.problem.reload_depots[number] for number in self.vehicle.reload_depots
        ):
            self.drive(there := rows.copy(), reload_depot.place)
            there = there[there["now"] <= reload_depot.closes + TINY]
            there["reloads"] += 1
            there["is_reloading"], there["released"] = 1, -math.inf
            there["parked"] = there["doors"] = there["peak"] = there["collected"] = 0
            for release in self.releases:
                loaded = there.copy()
                ready = np.maximum(there["now"], reload_depot.opens) + self.vehicle.reload_time
                loaded["now"], loaded["waited_for"] = np.maximum(ready, release), release
                yield loaded

    def serve(self, rows, number):
        order, vehicle = self.problem.orders[number], self.vehicle
        if order.skills - vehicle.skills or order.pinned_to not in ("", vehicle.id):
            return rows[:0]
        may = (rows["served"] >> number & 1 == 0) & (rows["now"] <= order.latest + TINY)
        rows = rows[may & (rows["waited_for"] >= order.release)]
        reloading = rows[rows["is_reloading"] == 1]
        soonest = (
            travel(self.table, reloading["place"], order.place, reloading["now"]) + order.parking
        )
        leave = travel(
            self.table,
            reloading["place"],
            order.place,
            opening(order, soonest) - order.parking,
            True,
        )
        rows["now"][rows["is_reloading"] == 1] = rows["loaded"][rows["is_reloading"] == 1] = leave
        self.drive(rows, order.place)
        start = opening(order, rows["now"] + order.parking * (1 - rows["parked"]))
        age, fits = start - rows["loaded"], start <= order.latest + TINY
        for demand, product in order.lines or [(order.demand, order.product)]:
            decay = (
                product.decay_per_hour * (age - rows["doors"])
                + product.decay_per_hour_open * rows["doors"]
            )
            rows["cost"] += demand * product.value * (1 - np.exp(-decay))
            fits &= age <= product.max_aboard + TINY
        rows["collected"] += [order.returns.get(name, 0) for name in self.limits]
        rows["peak"] += [
            order.loads.get(name, order.demand * (name == "demand")) for name in self.limits
        ]
        rows["peak"] = np.maximum(rows["peak"], rows["collected"])
        rows["now"], rows["parked"], rows["is_reloading"] = start + order.service, 1, 0
        rows["doors"] += order.service
        rows["served"] |= 1 << number
        rows["released"] = np.maximum(rows["released"], order.release)
        return rows[
            fits
            & (rows["peak"] <= list(self.limits.values())).all(axis=1)
            & self.is_within_limits(rows)
        ]

    def is_within_limits(self, rows):
        due = np.minimum(self.vehicle.closes, rows["departure"] + self.vehicle.max_duration)
        fine = (rows["now"] <= due + TINY) & (rows["km"] <= self.vehicle.max_km)
        if driver_break := self.vehicle.driver_break:
            fine &= (
                (rows["took_break"] == 1)
                | (rows["departure"] >= driver_break.latest)
                | (rows["now"] <= driver_break.latest)
            )
        return fine

    def end(self, rows):
        self.drive(rows, self.vehicle.end)
        rows["cost"] += self.vehicle.fixed_cost + self.vehicle.cost_per_hour * (
            rows["now"] - rows["departure"]
        )
        return rows[self.is_within_limits(rows) & (rows["released"] == rows["waited_for"])]


def served_by_rank(problem, served):
    """Count the served orders of each rank, the highest first."""
    ranks = [(not order.is_optional, order.priority) for order in problem.orders]
    return tuple(sum(ranks[n] == rank for n in served) for rank in sorted(set(ranks), reverse=True))


def optimum(problem):
    """Return the best `served_by_rank` and its least cost, with the departures then refined."""
    everything, plans = range(len(problem.orders)), {0: (0.0, ())}
    grid = np.arange(0, DAY, COARSE)[: None if problem.free_departure else 0]
    for vehicle in problem.vehicle_types:
        routes = (enumerator := RouteEnumerator(problem, vehicle)).cheapest(grid, everything)
        for _ in range(vehicle.count):
            for done, (cost, used) in list(plans.items()):
                for more, (price, departure) in routes.items():
                    if not done & more and cost + price < plans.get(done | more, (math.inf,))[0]:
                        plans[done | more] = (
                            cost + price,
                            (*used, (enumerator, more, price, departure)),
                        )

    def members(served):
        return [number for number in everything if served >> number & 1]

    best = max(
        plans, key=lambda served: (served_by_rank(problem, members(served)), -plans[served][0])
    )
    total, around = 0.0, np.arange(-COARSE, COARSE, FINE)[: len(grid) and None]
    for enumerator, served, price, departure in plans[best][1]:
        total += min(
            price, enumerator.cheapest(departure + around, members(served)).get(served, (price,))[0]
        )
    return served_by_rank(problem, members(best)), total


def matches_optimum(problem, search):
    """Return whether the default search does as well. Its plan has passed the checker."""
    best = find_front(problem, EVEN_WEIGHTS, search, whole_front=False).plans[0]
    ours = served_by_rank(problem, [stop for route in best.plan.routes for stop in route.stops])
    theirs, cost = optimum(problem)
    if not problem.free_departure:  # Then there is no grid, and nothing can beat the optimum.
        assert (ours, -sum(best.objectives)) <= (theirs, -cost * (1 - 1e-6))
    return (ours, -sum(best.objectives)) >= (theirs, -cost * (1 + 1e-6))
