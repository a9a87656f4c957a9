"""The clock: one vehicle's state part of the way along a route, and the steps that advance it.

The evaluator runs a clock along a whole route. A move is screened by resuming one from a stop's
labels, and running it only as far as the next stop. Rules are written once, as steps of a clock.

A time less the `work` done by then is a *departure time*: when a vehicle that never waits would
have to leave. So every opening and deadline is a bound on the departure, and those of a whole
stretch reduce to two numbers, `opens` and `closes` (Savelsbergh, 1992; Vidal et al., 2013). That
is exact while each leg takes as long as it did when it was timed.

Every time is also piecewise linear in the departure. With `slope` 1 at the start, a clock finds
the next *breakpoint*, where one of its times changes slope or reaches a limit.
"""

from coldroute.jit import inline
from coldroute.solvers.core.intrinsics import Record, local_record
from coldroute.solvers.core.packed_instance import PackedTable
from coldroute.solvers.core.solution import NO_NODE
from coldroute.solvers.core.travel_times import arrive, is_static, length_of, period_at

TIME_TOLERANCE = 1e-8

new_clock = local_record(
    [
        ("node", "i8"),  # the last one reached
        ("place", "u4"),
        ("is_parked", "?"),
        ("departure", "f8"),
        ("now", "f8"),
        ("work", "f8"),  # the time since the departure, less the waits
        ("length", "f8"),
        ("driving", "f8"),
        ("doors_open", "f8"),  # since the last loading
        ("all_doors_open", "f8"),  # since the departure
        ("parking", "f8"),  # at the last node
        ("quality_loss", "f8"),
        ("late_charges", "f8"),
        # Departure times.
        ("opens", "f8"),  # the earliest that has no wait so far
        ("closes", "f8"),  # the latest that misses no deadline that can be met
        ("trip_closes", "f8"),  # the same, since the last loading
        ("due_closes", "f8"),  # the latest that adds no priced lateness
        ("step_opens", "f8"),  # both, since the evaluator last reset them
        ("step_closes", "f8"),
        ("loading_opens", "f8"),  # `opens` and `work` at the last loading
        ("loading_work", "f8"),
        # Breaks.
        ("breaks_taken", "i8"),  # a bit for each that has a clock window
        ("rest_length", "f8"),  # of one for the driver's hours, or 0 if they are not counted
        ("driving_due", "f8"),  # the `driving` and the `work` at which the next falls due
        ("work_due", "f8"),
        ("rests", "i8"),  # how many were taken, since the evaluator last reset it
        # Broken rules.
        ("leeway", "f8"),  # how far a deadline may be missed
        ("time_warp", "f8"),  # the worst miss of a deadline that no departure avoids
        ("overdue", "f8"),  # the worst miss with this departure
        ("lateness", "f8"),  # the sum of all excesses
        ("violating_node", "i8"),  # the first at which a rule is broken, or NO_NODE
        # Derivatives by the departure.
        ("slope", "f8"),
        ("loading_slope", "f8"),
        ("stretch_slope", "f8"),  # of the driving since the last break
        ("until_breakpoint", "f8"),
    ]
)


@inline
def spend(clock: Record, duration: float) -> None:
    """Work for some time."""
    clock.now += duration
    clock.work += duration


@inline
def wait_until(clock: Record, time: float) -> None:
    """Wait, unless a time has passed."""
    clock.opens = max(clock.opens, time - clock.work)
    clock.step_opens = max(clock.step_opens, time - clock.work)
    if clock.slope > 0.0 and clock.now < time:
        note_breakpoint(clock, time - clock.now, clock.slope)
        clock.slope = 0.0
    clock.now = max(clock.now, time)


@inline
def meet_deadline(clock: Record, deadline: float) -> None:
    """Require that it is no later than some time."""
    clock.time_warp = max(clock.time_warp, clock.opens + clock.work - deadline)
    closes = max(deadline - clock.work, clock.opens)
    clock.closes = min(clock.closes, closes)
    clock.trip_closes = min(clock.trip_closes, closes)
    clock.step_closes = min(clock.step_closes, closes)
    clock.overdue = max(clock.overdue, clock.now - deadline - TIME_TOLERANCE)
    keep_within(clock, clock.now - deadline, clock.slope, clock.leeway)


@inline
def keep_within(clock: Record, excess: float, slope: float, leeway: float) -> None:
    """Add an excess over a limit to the lateness. Beyond `leeway`, it is a violation."""
    note_breakpoint(clock, -excess, slope)
    if excess > TIME_TOLERANCE:
        clock.lateness += excess
        if excess > leeway and clock.violating_node == NO_NODE:
            clock.violating_node = clock.node


@inline
def note_breakpoint(clock: Record, gap: float, closing_rate: float) -> None:
    """Record a breakpoint at the departure where `gap` falls to zero, if it ever does."""
    if closing_rate != 0.0 and gap / closing_rate >= 0.0:
        clock.until_breakpoint = min(clock.until_breakpoint, gap / closing_rate)


@inline
def drive(clock: Record, table: PackedTable, place: int) -> None:
    """Drive to a place, by the path of the period in which the leg starts."""
    length = length_of(table, clock.place, place)
    driving = length * table.constant_pace
    if table.constant_pace == 0.0 or len(table.driven):
        row, first = (
            table.profile[table.first_row + clock.place, place],
            period_at(table, clock.now),
        )
        driving = length / table.speeds[row, first]
        last = first
        if clock.now + driving > table.bounds[first + 1]:
            driving = arrive(table, clock.place, place, clock.now) - clock.now
            last = period_at(table, clock.now + driving)
        if clock.slope > 0.0 and length > 0.0 and not is_static(table):
            note_breakpoint(clock, table.bounds[first + 1] - clock.now, clock.slope)
            slope = clock.slope * table.speeds[row, first] / table.speeds[row, last]
            clock.slope, clock.stretch_slope = slope, clock.stretch_slope + slope - clock.slope
            note_breakpoint(clock, table.bounds[last + 1] - clock.now - driving, clock.slope)
        if row < len(table.driven) and table.driven[row, first] > 0.0:
            length = table.driven[row, first]
    spend(clock, driving)
    clock.length += length
    clock.driving += driving
    clock.is_parked &= place == clock.place
    clock.place = place


@inline
def time_at(clock: Record, departure: float) -> float:
    """Return what a clock, or a stop's labels, would show after another departure."""
    return float(clock.work + max(departure, clock.opens))


@inline
def loading_time(clock: Record, departure: float) -> float:
    """Return when the goods aboard would then have been loaded."""
    return float(clock.loading_work + max(departure, clock.loading_opens))
