"""A plan that refers to vehicles, orders and depots by name, as a user supplies it."""

from dataclasses import dataclass, field

from coldroute.model.clock import Day
from coldroute.model.results.run import TimedPlan, planned_breaks


@dataclass
class NamedRoute:
    """A route of order ids. `where`, and the text beside each id, locate them in the input."""

    where: str
    departure: float | None = None
    stops: list[tuple[str, str]] = field(default_factory=list)
    reloads: dict[int, str] = field(default_factory=dict)
    """Each one's depot, by how many stops come before it."""
    breaks: tuple[tuple[int, int], ...] = ()
    """As a `Route` has them."""
    states_its_breaks: bool = False

    def add(self, order_id: str, where: str, reload_at: str) -> None:
        """Add a stop, and the reload before it if there is one."""
        if reload_at:
            self.reloads[len(self.stops)] = reload_at
        self.stops.append((order_id, where))


@dataclass(frozen=True)
class NamedPlan:
    """Routes by vehicle name, and the ids of the orders that are declared unassigned."""

    routes: dict[str, NamedRoute]
    unassigned: list[str]
    name: str = ""
    """What messages call it."""

    @property
    def stops(self) -> list[tuple[str, str]]:
        """Every stop's order id, and where the input lists it."""
        return [stop for route in self.routes.values() for stop in route.stops]


def named_plan_of(source: str, plan: TimedPlan, day: Day | None = None) -> NamedPlan:
    """Return a timed plan's sequences. With a `day`, it keeps its departures and breaks too."""
    routes = {}
    for vehicle, route in plan.routes.items():
        stops = [(stop.order_id, source) for stop in route.stops]
        reloads = {
            p.after: p.depot for p in route.pauses if p.kind == "reload" and p.after < len(stops)
        }
        routes[vehicle] = named = NamedRoute(source, stops=stops, reloads=reloads)
        if day:
            named.departure, named.states_its_breaks = day.hours(route.departure), True
            named.breaks = planned_breaks(route)
    return NamedPlan(routes, [order.order_id for order in plan.unassigned], source)
