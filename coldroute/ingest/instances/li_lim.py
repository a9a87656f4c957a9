"""Li and Lim's text format, for paired pickups and deliveries."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from coldroute.errors import InputError
from coldroute.ingest.instances.lengths import euclidean_lengths
from coldroute.ingest.instances.parsing import numbered_lines, read_numbers, single_depot_problem
from coldroute.model.problem.definition import Problem, Product
from coldroute.model.problem.pair_table import PairTable

_START = re.compile(r"\s*(?:[\d.]+[ \t]+){2}[\d.]+\s*\n\s*0(?:[ \t]+[-\d.]+){8}\s*\n")


def recognises(text: str) -> bool:
    """Return whether a file's text is in this format."""
    return bool(_START.match(text))


def read(path: Path, text: str, rounding: str) -> Problem:
    """Read an instance. Its speed is 1, whatever the first line says, as in published solutions."""
    first, *rows = numbered_lines(text)
    count, capacity, _ = read_numbers(path, *first, width=3)
    places = np.array([read_numbers(path, *row, width=9) for row in rows])
    loads, (pickups, drop_offs) = places[:, 3].copy(), places[:, 7:].astype(int).T.tolist()
    for number, (line, _) in enumerate(rows):
        partner = pickups[number] or drop_offs[number]
        mine = drop_offs if pickups[number] else pickups
        if places[number, 0] != number:
            raise InputError(f"{path}, line {line}: expected customer {number}. Renumber them.")
        is_paired = 0 < partner < len(rows) and mine[partner] == number
        if number and not (is_paired and loads[partner] == -loads[number]):
            fix = "Correct the pair, or copy the file again if it is cut short."
            raise InputError(f"{path}, line {line}: no customer matches it and its load. {fix}")
    places[:, 3] = abs(loads)
    table = PairTable.constant(euclidean_lengths(places[:, 1:3], rounding))
    problem = single_depot_problem(path, table, places[:, 3:7], int(count), capacity)
    orders = (
        replace(order, pickup=str(pickup))
        if pickup
        else replace(order, drop_off=str(drop_off), product=Product(value=0.0))
        for order, pickup, drop_off in zip(problem.orders, pickups[1:], drop_offs[1:], strict=True)
    )
    return replace(problem, orders=tuple(orders))
