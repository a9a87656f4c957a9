"""Time-dependent arrival and departure times from the packed pair table, for kernels."""

from coldroute.jit import inline
from coldroute.solvers.core.intrinsics import prefetch
from coldroute.solvers.core.packed_instance import Instance, PackedTable


@inline
def table_of(instance: Instance, route: int) -> PackedTable:
    """Return the table of the roads that one vehicle may use."""
    table = instance.table
    return PackedTable(
        length=table.length,
        single_length=table.single_length,
        profile=table.profile,
        speeds=table.speeds,
        driven=table.driven,
        bounds=table.bounds,
        periods_per_time=table.periods_per_time,
        constant_pace=table.constant_pace,
        first_row=instance.vehicles[route].first_row,
    )


@inline
def length_of(table: PackedTable, origin: int, destination: int) -> float:
    """Return a pair's length."""
    if len(table.single_length):
        return float(table.single_length[table.first_row + origin, destination])
    return float(table.length[table.first_row + origin, destination])


@inline
def prefetch_leg(table: PackedTable, origin: int, destination: int, departure: float) -> None:
    """Start to load a leg's data. Waiting for many legs at once is much faster than for each."""
    prefetch(table.length, table.first_row + origin, destination)
    if table.constant_pace == 0.0:
        row, period = (
            table.profile[table.first_row + origin, destination],
            _guess_period(table, departure),
        )
        prefetch(table.speeds, row, period)
        prefetch(table.driven, row, period)


@inline
def _guess_period(table: PackedTable, time: float) -> int:
    guess = 1.0 + (time - table.bounds[1]) * table.periods_per_time
    return int(min(max(guess, 0.0), len(table.bounds) - 2)) if len(table.bounds) > 2 else 0


@inline
def period_at(table: PackedTable, time: float) -> int:
    """Return the period that holds a time, in one step where the periods are equally long."""
    last, period = len(table.bounds) - 2, _guess_period(table, time)
    while time < table.bounds[period]:
        period -= 1
    while period < last and time >= table.bounds[period + 1]:
        period += 1
    return period


@inline
def is_static(table: PackedTable) -> bool:
    """Return whether there is only one period."""
    return len(table.bounds) == 2


@inline
def arrive(table: PackedTable, origin: int, destination: int, departure: float) -> float:
    """Return when a vehicle that leaves at `departure` arrives."""
    remaining = length_of(table, origin, destination)
    if table.constant_pace > 0.0:
        return departure + remaining * table.constant_pace
    row = table.profile[table.first_row + origin, destination]
    period = 0 if is_static(table) else period_at(table, departure)
    while True:
        speed: float = table.speeds[row, period]
        arrival, end = departure + remaining / speed, table.bounds[period + 1]
        if arrival <= end:
            return arrival
        remaining -= speed * (end - departure)
        departure, period = end, period + 1


@inline
def leave_by(table: PackedTable, origin: int, destination: int, arrival: float) -> float:
    """Return the latest departure that arrives by `arrival`."""
    remaining = length_of(table, origin, destination)
    if table.constant_pace > 0.0:
        return arrival - remaining * table.constant_pace
    row = table.profile[table.first_row + origin, destination]
    period = 0 if is_static(table) else period_at(table, arrival)
    while True:
        speed: float = table.speeds[row, period]
        departure, start = arrival - remaining / speed, table.bounds[period]
        if departure >= start:
            return departure
        remaining -= speed * (arrival - start)
        arrival, period = start, period - 1
