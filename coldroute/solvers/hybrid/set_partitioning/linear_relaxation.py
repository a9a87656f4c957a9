"""The linear relaxation of set partitioning, by a small revised simplex method.

A front needs over a thousand of these, each a few pivots away from the last, with a row for each
order but tens of thousands of columns. A general solver spends most of that time setting up. Only
the dual values are used, and they only rank and prune routes, so rounding cannot spoil a plan.
"""

import math
from typing import NamedTuple

import numpy as np

from coldroute.jit import inline, kernel
from coldroute.model.arrays import Floats, Integers, UnsignedIndices

_TOLERANCE = 1e-6
_SHORTLIST, _FINALISTS = 2048, 128
_PROMISING = 10.0
"""The most reduced cost with which a column is shortlisted: 0.1% of a scaled plan's cost."""


class LinearProgram(NamedTuple):
    """A linear program whose nonzero entries are all 1. Its first columns are the rows' slacks."""

    first_entry: UnsignedIndices
    rows: UnsignedIndices
    costs: Floats


class Basis(NamedTuple):
    """A simplex basis, with working arrays. It stays valid when the costs change."""

    columns: Integers
    values: Floats
    inverse: Floats
    """Transposed, so that a column of the inverse is contiguous."""
    duals: Floats
    direction: Floats
    reduced: Floats
    """Of each column, as last priced."""
    everything: UnsignedIndices
    shortlist: UnsignedIndices
    finalists: UnsignedIndices


def slack_basis(column_count: int, totals: Floats) -> Basis:
    """Return the slack basis. Totals are perturbed, since ties could make the pivots cycle."""
    size = len(totals)
    values = totals + np.random.default_rng(0).uniform(1e-8, 1e-7, size)
    return Basis(
        columns=np.arange(size),
        values=values,
        inverse=np.eye(size),
        duals=np.zeros(size),
        direction=np.zeros(size),
        reduced=np.zeros(column_count),
        everything=np.arange(column_count, dtype=np.uint32),
        shortlist=np.zeros(_SHORTLIST, np.uint32),
        finalists=np.zeros(_FINALISTS, np.uint32),
    )


@kernel
def optimise(program: LinearProgram, basis: Basis, max_pivots: int) -> tuple[bool, int]:
    """Pivot until no column prices out. Return whether that was reached, and the pivots made.

    Pricing is partial: the finalists first, then the shortlist, and all columns only after that.
    """
    for row in range(len(basis.duals)):
        basis.duals[row] = 0.0
        for position in range(len(basis.duals)):
            basis.duals[row] += (
                basis.inverse[row, position] * program.costs[basis.columns[position]]
            )
    pivots = 0
    while pivots < max_pivots:
        entering = _price(program, basis, basis.finalists, basis.finalists)
        if entering < 0:
            entering = _price(program, basis, basis.shortlist, basis.finalists)
        if entering < 0:
            entering = _price(program, basis, basis.everything, basis.shortlist)
        if entering < 0:
            return True, pivots
        _pivot(program, basis, entering)
        pivots += 1
    return False, pivots


@inline
def _price(
    program: LinearProgram, basis: Basis, columns: UnsignedIndices, best_of_each: UnsignedIndices
) -> int:
    """Return the column that prices out most, or -1, and keep the best of each stripe of them."""
    entering, least, stripe = -1, -_TOLERANCE, 0
    for column in columns:
        reduced = program.costs[column]
        for entry in range(program.first_entry[column], program.first_entry[column + 1]):
            reduced -= basis.duals[program.rows[entry]]
        basis.reduced[column] = reduced
        if reduced < _PROMISING:
            if reduced < basis.reduced[best_of_each[stripe]]:
                best_of_each[stripe] = column
            stripe = stripe + 1 if stripe + 1 < len(best_of_each) else 0
            if reduced < least:
                entering, least = column, reduced
    return entering


@inline
def _pivot(program: LinearProgram, basis: Basis, entering: int) -> None:
    size, direction = len(basis.duals), basis.direction
    for position in range(size):
        direction[position] = 0.0
    for row in program.rows[program.first_entry[entering] : program.first_entry[entering + 1]]:
        for position in range(size):
            direction[position] += basis.inverse[row, position]
    leaving, step = 0, math.inf
    for position in range(size):
        if direction[position] > 1e-7 and basis.values[position] / direction[position] < step:
            leaving, step = position, basis.values[position] / direction[position]
    for position in range(size):
        basis.values[position] = max(basis.values[position] - step * direction[position], 0.0)
    basis.columns[leaving], basis.values[leaving] = entering, step
    for row in range(size):
        inverse = basis.inverse[row]
        scaled = inverse[leaving] / direction[leaving]
        basis.duals[row] += basis.reduced[entering] * scaled
        for position in range(size):
            inverse[position] -= scaled * direction[position]
        inverse[leaving] = scaled
