"""The set-based swarm. A position is a set of arcs, and a velocity gives arcs a possibility.

Both are matrices over the vertices: the orders, then the depot, then the vehicles under way.
"""

from typing import NamedTuple

import numpy as np

from coldroute.model.arrays import Flags, Floats, Integers
from coldroute.solvers.core.packed_instance import Instance
from coldroute.solvers.core.random_numbers import RandomState
from coldroute.solvers.core.solution import copy, new_solution
from coldroute.solvers.dispatch.kernels.route_operations import new_work_arrays, score_of
from coldroute.solvers.dispatch.kernels.two_opt import two_opt
from coldroute.solvers.dispatch.spso_d.position_update import (
    mark_arcs,
    merge_routes,
    update_position,
)

PARTICLES = 20
FIRST_INERTIA, LAST_INERTIA = 0.9, 0.4  # omega
ACCELERATION = 2.0  # c
REFRESHING_GAP = 4
MIN_POSSIBILITY = 0.001  # epsilon
FIRST_ARCHIVE_PROBABILITY = 0.5  # Pca
OWN_BEST_PROBABILITY = 0.05 + 0.45 * np.expm1(np.linspace(0, 10, PARTICLES)) / np.expm1(
    10
)  # Pc (12)
_UNASSIGNED_PENALTY = 1e9
"""The length that an unserved order counts as."""


class SwarmArchive(NamedTuple):
    """The particles' bests from one decision, for the next to learn from."""

    names: Integers
    """What each vertex stands for. A vehicle is identified by the order that it is at."""
    arcs: Flags
    fitness: Floats


class Swarm:
    """A comprehensive-learning swarm for one region."""

    def __init__(
        self,
        instance: Instance,
        names: Integers,
        refines: bool,
        random_state: RandomState,
        random: np.random.Generator,
    ) -> None:
        self._instance, self._names, self._refines = instance, names, refines
        self._random_state, self._random = random_state, random
        self._under_way = len(names) - instance.order_count - 1
        self._scratch, self._solution = new_work_arrays(instance), new_solution(instance)
        self.best = new_solution(instance)
        shape = (len(names), len(names))
        self._positions = np.zeros((PARTICLES, *shape), bool)
        self._velocities = np.zeros((PARTICLES, *shape), np.float32)
        self._bests = np.zeros((2 * PARTICLES, *shape), bool)
        """The particles' own, and then the archive's."""
        self._fitness = np.full(2 * PARTICLES, np.inf)
        self._exemplars = np.zeros((PARTICLES, len(names)), np.int64)
        self._stalled = np.zeros(PARTICLES, np.int64)
        for particle in range(PARTICLES):
            self._move(particle)
        self._stalled[:] = REFRESHING_GAP

    def inherit(self, archive: SwarmArchive) -> None:
        """Take over the archive's arcs between the vertices that are still there."""
        _, here, there = np.intersect1d(self._names, archive.names, return_indices=True)
        self._bests[PARTICLES:, here[:, None], here] = archive.arcs[:, there[:, None], there]
        self._fitness[PARTICLES:] = archive.fitness

    def archive(self) -> SwarmArchive:
        """Return the particles' bests."""
        return SwarmArchive(self._names, self._bests[:PARTICLES], self._fitness[:PARTICLES])

    def run_generation(self, done: float) -> None:
        """Run one generation, when a share of the search is done."""
        inertia = np.float32(FIRST_INERTIA + (LAST_INERTIA - FIRST_INERTIA) * done)
        vertices = np.arange(len(self._names))
        if (stalled := np.flatnonzero(self._stalled >= REFRESHING_GAP)).size:
            self._choose_exemplars(stalled, FIRST_ARCHIVE_PROBABILITY * (1.0 - done))
        pulls = ACCELERATION * self._random.random((*self._exemplars.shape, 1), np.float32)
        lacking = self._bests[self._exemplars, vertices] & ~self._positions  # (22)
        velocities = self._velocities
        velocities *= inertia  # (20)
        velocities *= velocities >= MIN_POSSIBILITY
        np.maximum(velocities, lacking * pulls, out=velocities)  # (21, 23)
        for particle in range(PARTICLES):
            self._move(particle)

    def _choose_exemplars(self, particles: Integers, archive_probability: float) -> None:
        """For each vertex, learn from one's own best or a tournament's winner (19)."""
        shape = (len(particles), len(self._names))
        has_archive = np.isfinite(self._fitness[-1])
        archived = self._random.random(shape) < archive_probability * has_archive
        one, other = self._random.integers(PARTICLES, size=(2, *shape)) + PARTICLES * archived
        winners = np.where(self._fitness[one] < self._fitness[other], one, other)
        is_own = self._random.random(shape) < OWN_BEST_PROBABILITY[particles, None]
        self._exemplars[particles] = np.where(is_own, particles[:, None], winners)
        self._stalled[particles] = 0

    def _move(self, particle: int) -> None:
        instance, solution, position = self._instance, self._solution, self._positions[particle]
        update_position(
            instance,
            solution,
            self._scratch,
            position,
            self._velocities[particle],
            self._random_state,
        )
        if self._refines:
            merge_routes(instance, solution, self._under_way)
            two_opt(instance, solution, self._scratch)
        position[:] = False
        mark_arcs(instance, solution, position)
        score = score_of(instance, solution, self._under_way)
        fitness = score.length + _UNASSIGNED_PENALTY * score.unassigned
        self._stalled[particle] += 1
        if fitness < self._fitness[particle]:
            if fitness < self._fitness[:PARTICLES].min():
                copy(solution, self.best)
            self._bests[particle], self._fitness[particle] = position, fitness
            self._stalled[particle] = 0
