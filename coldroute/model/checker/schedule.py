"""Times and prices a route in plain Python. This is the definition that the kernels must match."""

from dataclasses import dataclass

from coldroute.model.checker.costs import Usage, late_charge, quality_loss, route_costs
from coldroute.model.checker.driver import Driver, Pause
from coldroute.model.problem.definition import Ageing, Order, Problem, ReloadDepot, UnderWay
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
class Schedule:
    """A route with its times, its legs and its cost."""

    route: Route
    visits: tuple[Visit, ...]
    return_time: float
    length: float
    driving: float
    objectives: Objectives
    legs: tuple[Leg, ...]
    """One to each stop and each reload depot, and one to the end."""
    pauses: tuple[Pause, ...] = ()

    def calls(self) -> list[Visit | Pause]:
        """Return the visits and the pauses in turn. A break on arrival comes before the visit."""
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
    driver, visits = timer.driver, tuple(timer.visits)
    driver.drive_to(vehicle.end, is_last=True)

    usage = Usage(
        duration=driver.now - route.departure,
        length=sum(map(problem.table.length_of, driver.legs)),
        driving=driver.driving,
        doors_open=timer.doors_open,
        quality_loss=sum(visit.quality_loss for visit in visits),
        late_charges=sum(late_charge(visit.order, visit.service_start) for visit in visits),
    )
    costs = route_costs(vehicle, usage)
    if vehicle.under_way and not route.stops:
        costs = costs._replace(crew_cost=costs.crew_cost - vehicle.fixed_cost)
    legs, pauses = tuple(driver.legs), tuple(driver.pauses)
    return Schedule(route, visits, driver.now, usage.length, usage.driving, costs, legs, pauses)


class _RouteTimer:
    """The driver and the goods of one vehicle, part of the way along its route.

    Each `Ageing` here counts the doors' open time from the departure, so it may be negative.
    """

    def __init__(self, problem: Problem, route: Route) -> None:
        self._problem = problem
        self._vehicle = vehicle = problem.vehicle_types[route.vehicle_type]
        self._under_way = under_way = vehicle.under_way or UnderWay()
        self._is_parked = under_way.is_parked or problem.waits_before_parking
        self._load = under_way.stock or Ageing(route.departure)
        self._picked_up: dict[str, Ageing] = {}
        self.driver, self.doors_open = Driver(problem, route), 0.0
        self.visits: list[Visit] = []

    def serve(self, order: Order) -> None:
        driver = self.driver
        parking = 0.0 if self._is_parked and order.place == driver.place else order.parking
        arrival = driver.drive_to(order.place)
        driver.rest_before(parking + order.service, self._wait_for(order, parking))
        start = driver.now + parking + self._wait_for(order, parking)
        loaded_at, doors_open = order.aboard or self._picked_up.get(order.pickup, self._load)
        loaded_at = start if order.drop_off else loaded_at
        loss = quality_loss(order, start - loaded_at, doors_open + self.doors_open)
        driver.work_until(start + order.service, parking + order.service)
        self.visits.append(Visit(order, arrival, start, driver.now, loss, loaded_at, parking))
        self.doors_open += order.service
        driver.stops_made, self._is_parked = len(self.visits), True
        if order.drop_off:
            self._picked_up[order.id] = Ageing(driver.now, -self.doors_open)

    def reload(self, depot: ReloadDepot, orders: list[Order]) -> None:
        driver, loading = self.driver, self._vehicle.reload_time
        if not driver.legs and depot.place == driver.place:
            loading = max(loading - self._under_way.time_at_depot, 0.0)
        arrival = driver.drive_to(depot.place)
        wait = self._end_of_loading(depot, orders, loading) - loading - driver.now
        driver.rest_before(loading, wait)
        leave = self._end_of_loading(depot, orders, loading)
        driver.work_until(leave, loading)
        driver.pauses.append(Pause(len(self.visits), arrival, leave - loading, leave, depot))
        self._load, self._is_parked = Ageing(leave, -self.doors_open), False

    def _wait_for(self, order: Order, parking: float) -> float:
        ready = self.driver.now + (0.0 if self._problem.waits_before_parking else parking)
        return max(order.window_at(ready)[0] - ready, 0.0)

    def _end_of_loading(self, depot: ReloadDepot, orders: list[Order], loading: float) -> float:
        """Return when a trip leaves: as late as will still reach its first stop when that opens."""
        table, first, row = self._problem.table, orders[0], self._vehicle.first_row + depot.place
        releases = (order.release for order in orders if not order.aboard)
        leave = max((max(self.driver.now, depot.opens) + loading, *releases))
        opens = first.window_at(table.arrive(row, first.place, leave) + first.parking)[0]
        if opens > leave:
            leave = max(leave, table.leave_by(row, first.place, opens - first.parking))
        return leave
