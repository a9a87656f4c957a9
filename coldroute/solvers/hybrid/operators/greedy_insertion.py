"""Greedy insertion with blinks (SISR): take the cheapest position, skipping a few at random."""

from coldroute.jit import inline, routine
from coldroute.solvers.constraints.reloads import choose_depot
from coldroute.solvers.constraints.stock import depot_of_trip, is_in_stock
from coldroute.solvers.core.intrinsics import Record, local_record
from coldroute.solvers.core.random_numbers import random_below, uniform
from coldroute.solvers.core.route_evaluation import label_backwards
from coldroute.solvers.core.route_repair import repair_route
from coldroute.solvers.core.route_timing import is_on_time, retime_around
from coldroute.solvers.core.scheduling import choose_schedule
from coldroute.solvers.core.solution import NO_NODE, NO_RELOAD, link, unlink
from coldroute.solvers.core.travel_times import length_of
from coldroute.solvers.hybrid.operators import insertion_positions as positions
from coldroute.solvers.hybrid.operators.insertion_cost import Insertion, detour, estimate_insertion
from coldroute.solvers.hybrid.operators.pair_insertion import drop_off_after, estimate_pair
from coldroute.solvers.hybrid.search_state import SearchState, discount, happens, touch

_ALONE, _PROMISING, _EVERYWHERE, _EVEN_IF_LATE = range(4)
_MAX_FAILURES = 6
"""Of the positions that pass the screen. After that only unused vehicles are tried."""

_new_choice = local_record(
    [
        ("order", "i8"),  # of a pair, the pickup
        ("failures", "i8"),
        # What this insertion prefers, by chance, where it cannot afford to compare.
        ("margin", "f8"),  # by which an estimate may miss a limit
        ("new_trips", "i8"),
        ("depot", "i8"),  # to reload at, or NO_RELOAD for the nearest
        ("break_first", "?"),
        ("break_before_drop_off", "?"),
        # The best so far.
        ("cost", "f8"),
        ("position", "i8"),  # its index in the list, or -1
        ("variant", "i8"),
        ("departure", "f8"),
        ("before_drop_off", "i8"),
    ]
)


@routine
def sort_for_insertion(state: SearchState) -> None:
    """Sort `to_insert` by a criterion drawn at random, in SISR's proportions.

    While some orders are left out, the higher prizes mostly go first.
    """
    instance, is_short = state.instance, state.counters[0].unassigned > 0
    criterion = random_below(state.random_state, 17 if instance.has_deadlines else 11)
    depot, by_prize = instance.nodes[instance.order_count].place, is_short and happens(state, 0.7)
    for count in range(state.counters[0].to_insert):
        order = state.to_insert[count]
        stop, rank = instance.nodes[order], count
        if criterion < 4:
            key = uniform(state.random_state)
        elif criterion < 8:  # The light ones first serves more orders when not all can be served.
            key = stop.demand if criterion < 6 and is_short else -stop.demand
        elif criterion < 11:
            key = length_of(instance.table, depot, stop.place) * (-1.0 if criterion < 10 else 1.0)
        elif criterion < 13:
            key = stop.latest - stop.earliest
        else:
            key = stop.earliest if criterion < 15 else -stop.latest
        while rank > 0:
            lead = by_prize * (stop.prize - instance.nodes[state.to_insert[rank - 1]].prize)
            if lead < 0 or (lead == 0 and state.sort_keys[rank - 1] <= key):
                break
            state.sort_keys[rank] = state.sort_keys[rank - 1]
            state.to_insert[rank] = state.to_insert[rank - 1]
            rank -= 1
        state.sort_keys[rank], state.to_insert[rank] = key, order


@routine
def insert_order(state: SearchState, order: int, alone: bool, max_cost: float) -> bool:
    """Insert an order where it seems to add less than `max_cost`, and return whether it is in.

    With `alone` it first tries a vehicle of its own. Each stage lists more positions. A drop-off
    is inserted together with its pickup.
    """
    instance, choice, count = state.instance, _new_choice(), 0
    choice.order, choice.cost, choice.position = instance.nodes[order].partner, max_cost, -1
    if instance.is_scheduled:
        _draw_preferences(state, choice)
    is_pinned = instance.nodes[order].is_pinned
    last = _EVERYWHERE + (instance.leeway > 0.0)
    last = last if state.counters[0].scans_all or is_pinned else _PROMISING
    for stage in range(_EVERYWHERE if is_pinned else _ALONE if alone else _PROMISING, last + 1):
        first = count if stage == _EVERYWHERE and not instance.has_route_rules else 0
        count = _list_stage(state, choice, stage, count)
        while True:
            _choose(state, choice, first, count)
            position = state.positions[choice.position]
            opens_route = state.current.routes[state.current.visits[position.after].route].size == 0
            if choice.position < 0 or (opens_route and stage == _PROMISING < last):
                break
            if _insert(state, choice):
                return True
            position.failed_variants |= 1 << choice.variant
            choice.failures += 1
            choice.cost, choice.position, first = max_cost, -1, 0
    return False


@inline
def _draw_preferences(state: SearchState, choice: Record) -> None:
    instance, tuning = state.instance, state.tuning
    if happens(state, tuning.lenient_rate / instance.order_count):
        # The labels fix the legs' times, the break and the windows in use, all of which may change.
        share = uniform(state.random_state)
        choice.margin = state.counters[0].work_per_stop * share / (1.0 - share)
    if instance.has_route_rules:
        choice.break_first = happens(state, 0.5)
        choice.break_before_drop_off = instance.has_pairs and happens(state, 0.5)
        is_scarce = not is_in_stock(instance, choice.order, NO_RELOAD)
        if happens(state, tuning.new_trip_probability) or is_scarce:
            choice.new_trips = positions.TRIP_BETWEEN_TRIPS + happens(state, 0.3)
        if happens(state, 0.2):
            choice.depot = random_below(state.random_state, instance.reload_depots.shape[1])


@inline
def _list_stage(state: SearchState, choice: Record, stage: int, count: int) -> int:
    """List a stage's positions, and return how many there are. Only one stage extends the list."""
    if stage != _EVERYWHERE or count == 0:
        state.counters[0].listings += 1
        count = 0
    if stage == _ALONE:
        return positions.list_unused_vehicle(state, choice.order)
    if stage == _PROMISING:
        return positions.list_promising(state, choice.order, choice.margin)
    choice.new_trips = max(choice.new_trips, positions.TRIP_BETWEEN_TRIPS)
    if stage == _EVEN_IF_LATE:
        choice.margin, choice.failures = state.instance.leeway, 0
        choice.new_trips = positions.TRIP_ANYWHERE
    return positions.list_all(state, choice.order, choice.margin, count)


@routine
def _choose(state: SearchState, choice: Record, first: int, count: int) -> None:
    """Improve on the best choice so far, with the listed positions from `first` on."""
    instance, solution, order = state.instance, state.current, choice.order
    for position in state.positions[first:count]:  # With no branch, its waits for memory overlap.
        visit = solution.visits[position.after]
        if instance.prices_time:
            positions.prefetch_legs(state, order, position.after)
            continue
        rate = state.parameters.weights.transport_cost * instance.vehicles[visit.route].cost_per_km
        position.cost = rate * detour(instance, solution, order, position.after)
        if instance.has_route_rules:  # On a leg by way of a depot, the detour is no lower bound.
            position.cost *= solution.visits[visit.next].reload_depot == NO_RELOAD
        position.cost += _added_fixed_cost(state, visit.route)
    for index in range(first, count):
        after, cost = state.positions[index].after, state.positions[index].cost
        if instance.prices_time or (
            cost < choice.cost and (choice.margin or is_on_time(instance, solution, order, after))
        ):
            if instance.is_scheduled:
                _consider_variants(state, choice, index)
            else:
                _consider(state, choice, cost, index, 0)


@inline
def _consider_variants(state: SearchState, choice: Record, index: int) -> None:
    """Estimate each variant of a listed position, where routes are scheduled."""
    instance, solution, weights = state.instance, state.current, state.parameters.weights
    after, variants, variant = state.positions[index].after, 1, -1
    route = solution.visits[after].route
    fixed = _added_fixed_cost(state, route)
    if choice.failures >= _MAX_FAILURES if solution.routes[route].size else fixed > choice.cost:
        return
    if instance.has_route_rules:
        variants = positions.allowed_variants(state, choice.order, after, choice.new_trips)
    variants &= ~state.positions[index].failed_variants
    while variants >> (variant + 1):
        variant += 1
        if variants >> variant & 1:
            insertion, bound = _insertion(state, choice, after, variant), choice.cost - fixed
            if instance.nodes[choice.order].is_pickup:
                first = choice.break_before_drop_off
                cost, departure, last = estimate_pair(state, insertion, first, bound)
            else:
                last = NO_NODE
                cost, departure = estimate_insertion(instance, solution, weights, insertion, bound)
            if cost < bound and _consider(state, choice, fixed + cost, index, variant):
                choice.departure, choice.before_drop_off = departure, last


@inline
def _added_fixed_cost(state: SearchState, route: int) -> float:
    size = state.current.routes[route].size
    if size >= max(state.parameters.ramp, state.tuning.credited_size):
        return 0.0
    fixed = state.parameters.weights.crew_cost * state.instance.vehicles[route].fixed_cost
    lost = discount(state, route, size) - discount(state, route, size + 1)
    return float(lost if size else lost + fixed)


@inline
def _consider(state: SearchState, choice: Record, cost: float, index: int, variant: int) -> bool:
    """Take a cheaper choice unless it is blinked over, and return whether it was taken."""
    if choice.position >= 0 and happens(state, state.tuning.blink_probability):
        return False
    choice.cost, choice.position, choice.variant = cost, index, variant
    return True


@inline
def _insertion(state: SearchState, choice: Record, after: int, variant: int) -> Insertion:
    """Spell a variant out. A break goes with a single reload, when the vehicle is empty."""
    instance, visit, order = state.instance, state.current.visits[after], choice.order
    before = behind = NO_RELOAD
    wanted = choice.depot
    if variant and not wanted and visit.next < len(instance.in_stock):  # It has that trip's goods.
        wanted = depot_of_trip(instance, state.current, visit.next)
    if variant & 1:
        own = wanted if variant == 1 else choice.depot
        before = choose_depot(instance, visit.route, after, order, own)
    if variant & 2:
        behind = choose_depot(instance, visit.route, order, visit.next, wanted)
    break_first = variant == 1 if 0 < variant < 3 and choice.margin == 0.0 else choice.break_first
    breaks = int(state.current.visits[visit.next].breaks)
    first = breaks if break_first else 0
    return Insertion(order, int(after), before, behind, first, breaks ^ first, choice.margin)


@inline
def _insert(state: SearchState, choice: Record) -> bool:
    """Make the best choice and update its route, or undo it if that then breaks a rule."""
    instance, solution, weights = state.instance, state.current, state.parameters.weights
    order, after = choice.order, state.positions[choice.position].after
    route, following = solution.visits[after].route, solution.visits[solution.visits[after].next]
    vehicle, summary = instance.vehicles[route], solution.routes[route]
    touch(state, route)
    if not instance.is_scheduled:
        added = vehicle.cost_per_km * detour(instance, solution, order, after)
        summary.transport_cost += added - instance.nodes[order].fee
        summary.departure = instance.nodes[vehicle.start].earliest
        summary.crew_cost = vehicle.fixed_cost
        link(instance, solution, order, after)
        if instance.has_deadlines:
            retime_around(instance, solution, order)
        return True

    departure, reload, drop_off = (
        summary.departure,
        following.reload_depot,
        instance.nodes[order].partner,
    )
    first = solution.visits[solution.visits[vehicle.start].next]
    fetching = first.reload_depot  # A new reload can make this one needless, and so drop it.
    insertion = _insertion(state, choice, after, choice.variant)
    _link_with_pauses(state, insertion)
    if drop_off != order:
        last, break_first = choice.before_drop_off, choice.break_before_drop_off
        _link_with_pauses(state, drop_off_after(solution, insertion, drop_off, last, break_first))
    summary.departure = choice.departure
    if choose_schedule(instance, solution, route, weights, False) == NO_NODE:
        label_backwards(instance, solution, route)
        return True
    unlink(instance, solution, order)
    if drop_off != order:
        unlink(instance, solution, drop_off)
    following.reload_depot, first.reload_depot, summary.departure = reload, fetching, departure
    repair_route(instance, solution, route, weights, False)
    return False


@inline
def _link_with_pauses(state: SearchState, insertion: Insertion) -> None:
    link(state.instance, state.current, insertion.order, insertion.after)
    visit = state.current.visits[insertion.order]
    following = state.current.visits[visit.next]
    visit.reload_depot, visit.breaks = insertion.reload_before, insertion.breaks_before
    following.reload_depot, following.breaks = insertion.reload_after, insertion.breaks_after
