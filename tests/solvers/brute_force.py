"""Invented problems that mix the fleet's rules, and their optima by trying everything.

The brute force shares no code with the checker or the kernels. It extends all partial routes at
once, a stop at a time, in every order, with each choice of reloads and breaks, from a grid of
departures.
"""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from coldroute.model.checker.rules import even_days
from coldroute.model.problem.definition import (
    Order,
    Problem,
    Product,
    ProductLine,
    ReloadDepot,
    VehicleType,
)
from coldroute.model.problem.driver_rules import Break, DriverHours, FairShare
from coldroute.model.problem.pair_table import PairTable
from coldroute.model.problem.plan import EVEN_WEIGHTS
from coldroute.solvers.run_search import find_front

DAY, COARSE, FINE, TINY = 10.0, 1 / 12, 1 / 360, 1e-9
TIE, EARLY = 5e-7, 4
"""Times this close count as equal. A planned break has bit 1 or 2, or else is an early one."""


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
        late = maybe("soft", random.uniform(0.3, 2), 0.0) * (not gaps)
        return Order(
            *(str(number), int(maybe("parking", 2, number + 2, 0.4)), demand),
            *(opens, again + 1 if gaps else closes + late, random.uniform(0, 0.3), product()),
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
            fee=maybe("fee", random.uniform(5, 120), math.inf, 0.4),
            depots=frozenset(maybe("stock", [str(random.choice(["north", "south"]))], (), 0.4)),
            due=closes if late else math.inf,
            late_cost_per_hour=random.uniform(5, 100) if late else 0.0,
        )

    def paired(pickup, drop_off):
        """Make the first order the place where the second's goods are collected."""
        pickup, drop_off = sorted((pickup, drop_off), key=lambda each: each.earliest)
        no_depot = {"release": -math.inf, "depots": frozenset(), "pinned_to": drop_off.pinned_to}
        goods = {"demand": drop_off.demand, "loads": drop_off.loads, "lines": (), "fee": math.inf}
        return [
            replace(pickup, drop_off=drop_off.id, product=Product(0.0), **goods, **no_depot),
            replace(drop_off, pickup=pickup.id, **no_depot),
        ]

    def vehicle(name, start, capacity):
        earliest, second = random.uniform(2, 5), random.uniform(2.1, 3)
        breaks = [Break(earliest, earliest + random.uniform(0.5, 2), 0.5)]
        breaks += maybe("two", [Break(earliest + second, earliest + second + 1, 0.25)], [])
        hours = DriverHours(0.4, random.uniform(0.8, 2), maybe("work", 2.0, math.inf))
        share = FairShare(20, **maybe("by hours", {"hours": 2.5}, {"stops": 2}, 1))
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
            depot=("north", "south")[start],
            breaks=maybe("break", tuple(breaks), (), 0.9),
            max_duration_after_breaks=2.0,
            driver_hours=maybe("hours", hours, None, 0.9) if not 5 < count <= 7 else None,
            overtime_after=random.uniform(1, 4),
            overtime_premium=maybe("overtime", random.uniform(5, 40), 0.0),
            cooling_cost_per_hour=maybe("cold", random.uniform(1, 8), 0.0),
            door_cost_per_hour=maybe("cold", random.uniform(5, 60), 0.0),
            fair_share=maybe("even", share, None, 1),
        )

    points = random.uniform(0, 20, (count + 2, 2))
    length = np.linalg.norm(points[:, None] - points, axis=2) * random.uniform(
        1, 1.4, (count + 2,) * 2
    )
    speeds = random.uniform(20, 50, 5) * random.uniform(0.7, 1.3, (*length.shape, 5))
    table = PairTable.per_pair(length, speeds, [2, 4, 6, 8]).with_open_end()
    fleet = (vehicle("van", 0, 60.0), vehicle("truck", 1, 100.0))
    reload_depots = (ReloadDepot("north", 0, 0.0, DAY), ReloadDepot("south", 1, 1.0, 7.0))
    listed = [order(number) for number in range(count)]
    for first in range(0, count - 1, 2):
        two = listed[first : first + 2]
        listed[first : first + 2] = paired(*two) if maybe("pairs", True, False) else two
    return Problem(tuple(listed), fleet, table, bool(seed % 2), reload_depots=reload_depots)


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
        self.numbers = {order.id: number for number, order in enumerate(problem.orders)}
        self.hours = vehicle.driver_hours or DriverHours(math.inf)

    def cheapest(self, departures, wanted):
        """Return the least cost, and its departure, for each set of the wanted orders."""
        rows, best = self.set_out(departures), {}
        for stops in range(1, int(min(len(wanted), self.vehicle.max_stops)) + 1):
            rows = self.plan_breaks(rows, is_last=False)
            rows = np.concatenate([rows, *self.reloads(rows)])
            rows = np.concatenate([self.serve(rows, number) for number in wanted])
            ended = self.end(self.plan_breaks(rows[rows["carried"] == 0], is_last=True), stops)
            ended = ended[np.argsort(ended["cost"])]
            for row in ended[np.unique(ended["served"], return_index=True)[1]]:
                best[int(row["served"])] = (float(row["cost"]), float(row["departure"]))
        return best

    def set_out(self, departures):
        loads, pairs = len(self.limits), (len(self.numbers) + 1) // 2
        dtype = [
            ("served", "i2"),  # a bit for each order
            ("carried", "i1"),  # how many pickups' goods are aboard
            ("place", "i1"),
            ("depot", "i1"),  # of the trip
            ("reloads", "i1"),
            ("planned", "i1"),  # a bit for each break on the next leg
            ("taken", "i1"),
            ("parked", "?"),
            ("is_reloading", "?"),
            ("must_fetch", "?"),  # whether it reloaded first, and has shown no need to yet
            ("is_broken", "?"),
            ("departure", float),
            ("now", float),
            ("cost", float),
            ("km", float),
            ("driven", float),  # since the last break
            ("worked", float),
            ("loaded", float),  # when the trip's goods were loaded
            ("doors", float),  # how long they have been open since then
            ("picked", float, (pairs, 2)),  # those two, for each pair's pickup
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
            rows["place"] = rows["depot"] = self.vehicle.start
            rows["waited_for"] = release
            rows["released"] = -math.inf
            parts.append(rows)
        return np.concatenate(parts)

    def plan_breaks(self, rows, is_last):
        """Return the rows with each choice of breaks for the next leg."""
        choices = [(1 << n, each.latest) for n, each in enumerate(self.vehicle.breaks)]
        choices += [(EARLY, math.inf)] * bool(self.vehicle.driver_hours and not is_last)
        for bit, latest in choices:
            more = rows[(rows["taken"] < bit) & (rows["now"] <= latest + TINY)]
            more["planned"] |= bit
            rows = np.concatenate([rows, more])
        return rows

    def pause(self, rows, which, length, opens=-math.inf, closes=math.inf):
        rows["is_broken"] |= which & (rows["now"] > closes + TIE)
        rows["now"] = np.where(which, np.maximum(rows["now"], opens) + length, rows["now"])
        self.count_afresh(rows, which & (length >= self.hours.length), 0.0)

    def count_afresh(self, rows, which, work):
        rows["driven"][which] = 0.0
        rows["worked"] = np.where(which, work, rows["worked"])

    def is_over(self, rows, driving, work):
        too_far = rows["driven"] + driving > self.hours.max_driving + TIE
        return too_far | (rows["worked"] + work > self.hours.max_work + TIE)

    def take_planned(self, rows, number, which):
        planned, bit = self.vehicle.breaks[number], 1 << number
        which = which & (rows["planned"] & (2 * bit - 1) == bit)
        self.pause(rows, which, planned.length, planned.earliest, planned.latest)
        rows["planned"][which] ^= bit
        rows["taken"][which] |= bit

    def drive(self, rows, place, is_last=False):
        """Return the arrivals."""

        def leg():
            return travel(self.table, rows["place"], place, rows["now"]) - rows["now"]

        for number, planned in enumerate(self.vehicle.breaks):
            is_open = is_last | (rows["now"] >= planned.earliest - TIE)
            self.take_planned(rows, number, is_open | (rows["now"] + leg() > planned.latest + TIE))
        if self.vehicle.driver_hours:
            self.pause(rows, self.is_over(rows, leg(), leg()), self.hours.length)
        hours, km = leg(), self.table.length[rows["place"], place]
        rows["cost"] += self.vehicle.cost_per_km * km + self.vehicle.cost_per_driving_hour * hours
        rows["km"] += km
        rows["parked"] &= rows["place"] == place
        rows["place"], arrivals = place, rows["now"] + hours
        rows["now"], rows["driven"], rows["worked"] = (
            arrivals,
            rows["driven"] + hours,
            rows["worked"] + hours,
        )
        rows["is_broken"] |= self.is_over(rows, 0, 0)
        for number in range(len(self.vehicle.breaks)):
            self.take_planned(rows, number, True)
        return arrivals

    def rest_on_arrival(self, rows, work):
        if self.vehicle.driver_hours:
            self.pause(rows, (rows["planned"] > 0) | self.is_over(rows, 0, work), self.hours.length)
        rows["planned"] = 0
        rows["worked"] += work

    def reloads(self, rows):
        """A vehicle waits for one release time, which must turn out to be its trip's last."""
        may = (rows["served"] > 0) | any(order.depots for order in self.problem.orders)
        may &= (rows["reloads"] < self.vehicle.max_reloads) & (rows["carried"] == 0)
        rows = rows[may & (rows["released"] == rows["waited_for"]) & ~rows["must_fetch"]]
        for number in self.vehicle.reload_depots:
            depot, there = self.problem.reload_depots[number], rows.copy()
            there = there[self.drive(there, depot.place) <= depot.closes + TINY]
            self.rest_on_arrival(there, self.vehicle.reload_time)
            there["reloads"] += 1
            there["is_reloading"], there["released"], there["depot"] = True, -math.inf, number
            there["must_fetch"], there["loaded"] = there["served"] == 0, there["now"]
            there["parked"] = there["doors"] = there["peak"] = there["collected"] = 0
            for release in self.releases:
                loaded = there.copy()
                ready = np.maximum(there["now"], depot.opens) + self.vehicle.reload_time
                loaded["now"], loaded["waited_for"] = np.maximum(ready, release), release
                yield loaded

    def leave_depot(self, rows, order):
        """Let the rows that are reloading leave just in time. Their `loaded` is their arrival."""
        which, loading = rows["is_reloading"], self.vehicle.reload_time
        places = rows["place"][which]
        soonest = travel(self.table, places, order.place, rows["now"][which]) + order.parking
        arrivals = opening(order, soonest) - order.parking
        rows["now"][which] = travel(self.table, places, order.place, arrivals, True)
        waits = rows["now"] - rows["loaded"] - loading
        self.count_afresh(rows, which & (waits >= self.hours.length - TIE), loading)
        rows["loaded"][which], rows["is_reloading"] = rows["now"][which], False

    def serve(self, rows, number):
        order, vehicle = self.problem.orders[number], self.vehicle
        if order.skills - vehicle.skills or order.pinned_to not in ("", vehicle.id):
            return rows[:0]
        stocked = [not order.depots or d.id in order.depots for d in self.problem.reload_depots]
        may = (rows["served"] >> number & 1 == 0) & (rows["now"] <= order.latest + TINY)
        may &= (rows["waited_for"] >= order.release) & np.array(stocked)[rows["depot"]]
        if order.pickup:
            may &= rows["served"] >> self.numbers[order.pickup] & 1 == 1
        rows = rows[may]
        self.leave_depot(rows, order)
        self.drive(rows, order.place)
        parking = order.parking * ~rows["parked"]
        self.rest_on_arrival(rows, parking + order.service)
        start = opening(order, rows["now"] + parking)
        is_rested = start - rows["now"] - parking >= self.hours.length - TIE
        self.count_afresh(rows, is_rested, parking + order.service)
        rows["is_broken"] |= (start > order.latest + TINY) | self.is_over(rows, 0, 0)
        self.price(rows, number, start)
        self.load(rows, order)
        rows["now"], rows["parked"] = start + order.service, True
        rows["doors"] += order.service
        if order.drop_off:
            rows["picked"][:, number // 2] = np.column_stack([rows["now"], rows["doors"]])
        rows["served"] |= 1 << number
        rows["must_fetch"] &= stocked[vehicle.start]
        rows["released"] = np.maximum(rows["released"], order.release)
        return rows[self.is_within_limits(rows)]

    def price(self, rows, number, start):
        order = self.problem.orders[number]
        loaded, doors = rows["picked"][:, number // 2].T if order.pickup else (rows["loaded"], 0)
        age, doors = start - loaded, rows["doors"] - doors
        for demand, product in order.lines or [(order.demand, order.product)]:
            decay = product.decay_per_hour * (age - doors) + product.decay_per_hour_open * doors
            rows["cost"] += demand * product.value * (1 - np.exp(-decay))
            rows["is_broken"] |= age > product.max_aboard + TINY
        rows["cost"] += order.late_cost_per_hour * np.maximum(start - order.due, 0)
        rows["cost"] += self.vehicle.door_cost_per_hour * order.service

    def load(self, rows, order):
        goods = np.array([order.loads.get(n, order.demand * (n == "demand")) for n in self.limits])
        sign = bool(order.drop_off) - bool(order.pickup)
        rows["carried"] += sign
        rows["collected"] += sign * goods + [order.returns.get(name, 0) for name in self.limits]
        rows["peak"] = np.maximum(rows["peak"] + goods * (not sign), rows["collected"])
        rows["is_broken"] |= (rows["peak"] > np.add([*self.limits.values()], TINY)).any(axis=1)

    def is_within_limits(self, rows):
        vehicle, duration = self.vehicle, rows["now"] - rows["departure"]
        fine = (rows["now"] <= vehicle.closes + TINY) & (duration <= vehicle.max_duration + TINY)
        for number, planned in enumerate(vehicle.breaks):
            has_left_after = rows["departure"] >= planned.latest
            is_taken = rows["taken"] >> number & 1 == 1
            fine &= is_taken | has_left_after | (rows["now"] <= planned.latest)
            if planned is vehicle.breaks[-1]:
                fine &= is_taken | ~has_left_after | (duration <= vehicle.max_duration_after_breaks)
        return fine & (rows["km"] <= vehicle.max_km) & ~rows["is_broken"]

    def end(self, rows, stops):
        self.drive(rows := rows.copy(), self.vehicle.end, is_last=True)
        vehicle, duration = self.vehicle, rows["now"] - rows["departure"]
        rows["cost"] += vehicle.fixed_cost
        rows["cost"] += (vehicle.cost_per_hour + vehicle.cooling_cost_per_hour) * duration
        rows["cost"] += vehicle.overtime_premium * np.maximum(duration - vehicle.overtime_after, 0)
        if share := vehicle.fair_share:
            rows["cost"] += (
                share.price * np.maximum(duration - share.hours, max(stops - share.stops, 0)) ** 2
            )
        is_whole = (rows["released"] == rows["waited_for"]) & ~rows["must_fetch"]
        return rows[self.is_within_limits(rows) & is_whole]


def served_by_rank(problem, served):
    """Count the served orders of each rank, the highest first. Some orders have no rank."""
    ranks = [
        None if order.has_fee or order.drop_off else (not order.is_optional, order.priority)
        for order in problem.orders
    ]
    listed = sorted({*ranks} - {None}, reverse=True)
    return tuple(sum(ranks[n] == rank for n in served) for rank in listed)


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

    def fees(served):
        left_out = (order for n, order in enumerate(problem.orders) if not served >> n & 1)
        return sum(order.fee for order in left_out if order.has_fee)

    best = max(plans, key=lambda s: (served_by_rank(problem, members(s)), -plans[s][0] - fees(s)))
    total, around = fees(best), np.arange(-COARSE, COARSE, FINE)[: len(grid) and None]
    for enumerator, served, price, departure in plans[best][1]:
        total += min(
            price, enumerator.cheapest(departure + around, members(served)).get(served, (price,))[0]
        )
    return served_by_rank(problem, members(best)), total


def matches_optimum(problem, search):
    """Return whether the default search does as well. Its plan has passed the checker."""
    best = find_front(problem, EVEN_WEIGHTS, search, whole_front=False).plans[0]
    ours = served_by_rank(problem, [stop for route in best.plan.routes for stop in route.stops])
    own_cost = sum(best.objectives) + sum(even_days.charge(problem, s) for s in best.schedules)
    theirs, cost = optimum(problem)
    if not problem.free_departure:  # Then there is no grid, and nothing can beat the optimum.
        assert (ours, -own_cost) <= (theirs, -cost * (1 - 1e-6))
    return (ours, -own_cost) >= (theirs, -cost * (1 + 1e-6))
