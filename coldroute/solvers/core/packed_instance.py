"""A problem as the kernels see it: arrays and flags, which `packing.pack` fills.

Everything that a route passes through is a node with a place and a window. The orders come first,
in the problem's order; then each vehicle has a start node and an end node of its own, whose
window is its shift. So the kernels treat depots, shifts and vehicle types as data.
"""

from collections.abc import Callable
from typing import NamedTuple

from coldroute.jit import by_reference
from coldroute.model.arrays import Flags, Floats, Indices, Records, Singles
from coldroute.model.problem.definition import Order, VehicleType

OrderFields = dict[str, Callable[[Order], float]]
VehicleFields = dict[str, Callable[[VehicleType], float]]
"""The fields that a rule adds to each node or vehicle, and where their values come from."""


@by_reference
class PackedTable(NamedTuple):
    """The pair table as arrays. Period `p` runs from `bounds[p]` to `bounds[p + 1]`."""

    length: Floats
    single_length: Singles
    """Holds the lengths in place of `length`, if the pair table has them as float32."""
    profile: Indices
    speeds: Floats
    driven: Singles
    bounds: Floats
    periods_per_time: float
    """The inverse of the mean period's length, which gives a first guess at a time's period."""
    constant_pace: float
    """Time per length where that is the same for all pairs at all times, and otherwise 0."""
    first_row: int
    """Added to every origin: see `travel_times.table_of`."""

    def lengths(self) -> Floats | Singles:
        """Return whichever array holds the lengths."""
        return self.single_length if len(self.single_length) else self.length


@by_reference
class Instance(NamedTuple):
    """The constant data of a search. All threads share one instance.

    Kernels skip the work for each flag that is false, so a problem pays only for what it uses.
    """

    nodes: Records
    vehicles: Records
    """One for each vehicle, grouped by vehicle type."""
    table: PackedTable
    lines: Records
    """The product lines of all orders."""
    gaps: Records
    """The times between which an order or a break with several windows is closed."""
    reload_depots: Records
    """[vehicle type, reload depot]"""
    breaks: Records
    """[vehicle type, break]"""
    amounts: Records
    """[order, load]. The first load is the demand."""
    load_limits: Records
    """[vehicle type, load]"""
    may_serve: Flags
    """[order, vehicle type], or empty if any vehicle may serve any order."""
    in_stock: Flags
    """[order, reload depot], or empty if every depot has all goods."""
    order_count: int
    free_departure: bool
    waits_before_parking: bool
    has_deadlines: bool
    has_pairs: bool
    has_late_costs: bool
    prices_time: bool
    """Whether any cost depends on when things happen."""
    has_route_rules: bool
    """Whether a route has more to obey than windows, one capacity and `may_serve`."""
    is_scheduled: bool
    """Whether either of those holds, or driving has a price. If not, a route costs its length."""
    leeway: float
    late_cost: float
    change_cost: float
    """These three are a revision's terms, and otherwise 0."""
