"""Times and prices a route in plain Python. This is the definition that the kernels must match."""

import math
from dataclasses import dataclass

from coldroute.model.problem.definition import Ageing, Break, Order, Problem, ReloadDepot, UnderWay
from coldroute.model.problem.pair_table import Leg
from coldroute.model.problem.plan import Objectives, Route


@dataclass(frozen=True)
class Visit:
    """One order as it is served."""

    order: Order
    arrival: float
    service_start: float
    departure: float
    quality_loss: float
    loaded_at: float = 0.0
    parking: float = 0.0


@dataclass(frozen=True)
class Pause:
    """A reload, or with no `reload_depot` the driver's break. `after` stops come before it."""

    after: int
    arrival: float
    start: float
    departure: float
    reload_depot: ReloadDepot | None = None


@dataclass(frozen=True)
class Schedule:
    """A route with its times, its legs and its cost."""

    route: Route
    visits: tuple[Visit, ...]
    return_time: float
    length: float
    objectives: Objectives
    legs: tuple[Leg, ...]
    """One to each stop and each reload depot, and one to the end."""
    pauses: tuple[Pause, ...] = ()

    def calls(self) -> list[Visit | Pause]:
        """Return the visits and the pauses, in the order of the day."""
        calls: list[Visit | Pause] = list(self.visits)
        for pause in reversed(self.pauses):
            calls.insert(pause.after, pause)
        return calls


def schedule_route(problem: Problem, route: Route) -> Schedule:
    """Time and price a route from its departure, waiting wherever a window is not yet open."""
    vehicle, timer = problem.vehicle_types[route.vehicle_type], _RouteTimer(problem, route)
    for reload_depot, stops in route.trips():
        orders = [problem.orders[stop] for stop in stops]
        if reload_depot is not None:
            timer.reload(problem.reload_depots[reload_depot], orders)
        for order in orders:
            timer.serve(order)
    timer.drive_to(vehicle.end)

    fixed_cost = vehicle.fixed_cost if route.stops or not vehicle.under_way else 0.0
    length = sum(map(problem.table.length_of, timer.legs))
    objectives = Objectives(
        quality_loss=sum(visit.quality_loss for visit in timer.visits),
        crew_cost=fixed_cost + vehicle.cost_per_hour * (timer.now - route.departure),
        transport_cost=vehicle.cost_per_km * length + vehicle.cost_per_driving_hour * timer.driving,
    )
    visits, legs, pauses = tuple(timer.visits), tuple(timer.legs), tuple(timer.pauses)
    return Schedule(route, visits, timer.now, length, objectives, legs, pauses)


def quality_loss(order: Order, aboard: float, doors_open: float) -> float:
    """Return the value that an order loses on board (MPMOACS paper, equations 2 and 3).

    On the walk to the door its goods decay as they do with the doors open.
    """
    loss = 0.0
    for demand, product in order.goods:
        decay = product.decay_per_hour * (aboard - doors_open)
        decay += product.decay_per_hour_open * (doors_open + order.walk)
        loss += demand * product.value * (1.0 - math.exp(-decay))
    return loss


class _RouteTimer:
    """The time, place and load of one vehicle, part of the way along its route."""

    def __init__(self, problem: Problem, route: Route) -> None:
        self._table = problem.table
        self._vehicle = vehicle = problem.vehicle_types[route.vehicle_type]
        self._break_after = route.break_after
        self._under_way = under_way = vehicle.under_way or UnderWay()
        self._place, self._is_parked = vehicle.start, under_way.is_parked
        self._load = under_way.stock or Ageing(route.departure)
        self._doors_open = self._open_at_loading = 0.0
        self.now, self.driving = route.departure, 0.0
        self.visits: list[Visit] = []
        self.pauses: list[Pause] = []
        self.legs: list[Leg] = []
        self._take_break_if_due(vehicle.driver_break)

    def drive_to(self, place: int) -> None:
        row = self._vehicle.first_row + self._place
        self.legs.append(self._table.leg(row, place, self.now))
        arrival = self._table.arrive(row, place, self.now)
        self.driving += arrival - self.now
        self._is_parked &= place == self._place
        self._place, self.now = place, arrival

    def serve(self, order: Order) -> None:
        self.drive_to(order.place)
        parking = 0.0 if self._is_parked else order.parking
        start = max(self.now + parking, order.window_at(self.now + parking)[0])
        loaded_at, doors_open = order.aboard or self._load
        doors_open += self._doors_open - (0.0 if order.aboard else self._open_at_loading)
        loss = quality_loss(order, start - loaded_at, doors_open)
        end = start + order.service
        self.visits.append(Visit(order, self.now, start, end, loss, loaded_at, parking))
        self._doors_open += order.service
        self.now, self._is_parked = end, True
        self._take_break_if_due(self._vehicle.driver_break)

    def reload(self, reload_depot: ReloadDepot, orders: list[Order]) -> None:
        """Load a trip's goods, as late as will still reach its first stop when that opens."""
        loading = self._vehicle.reload_time
        if not self.legs and reload_depot.place == self._place:
            loading = max(loading - self._under_way.time_at_depot, 0.0)
        self.drive_to(reload_depot.place)
        releases = (order.release for order in orders if not order.aboard)
        leave = max((max(self.now, reload_depot.opens) + loading, *releases))
        first, row = orders[0], self._vehicle.first_row + reload_depot.place
        opens = first.window_at(self._table.arrive(row, first.place, leave) + first.parking)[0]
        if opens > leave:
            leave = max(leave, self._table.leave_by(row, first.place, opens - first.parking))
        self.pauses.append(Pause(len(self.visits), self.now, leave - loading, leave, reload_depot))
        self._load, self._open_at_loading = Ageing(leave), self._doors_open
        self.now, self._is_parked = leave, False

    def _take_break_if_due(self, driver_break: Break | None) -> None:
        if driver_break and self._break_after == len(self.visits):
            start = max(self.now, driver_break.earliest)
            self.pauses.append(
                Pause(len(self.visits), self.now, start, start + driver_break.length)
            )
            self.now = start + driver_break.length
