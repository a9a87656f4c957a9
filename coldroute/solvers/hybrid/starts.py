"""Where episodes start: the first plan, the best so far, or a new one from MPMOACS's ants."""

import numpy as np
from scipy.sparse import csr_array

from coldroute.model.problem.plan import Objectives, Plan
from coldroute.solvers.core.pareto_archive import trim
from coldroute.solvers.core.solution import objectives_of
from coldroute.solvers.hybrid.cover import OrderSets, cheapest_cover
from coldroute.solvers.hybrid.findings import Findings
from coldroute.solvers.hybrid.neighbours import find_neighbours
from coldroute.solvers.hybrid.relaxation import Program, optimise, slack_basis
from coldroute.solvers.hybrid.team import Team
from coldroute.solvers.hybrid.walk import Terms
from coldroute.solvers.hybrid.worker import Worker
from coldroute.solvers.mpmoacs import colony


class Starts:
    """An ant looks at every pair of orders and knows no rules, so not every problem has any."""

    def __init__(self, team: Team, in_hours: bool, random: np.random.Generator) -> None:
        self._team = team
        self._random = random
        first = team.workers[0]
        has_ants = first.is_small and first.ruling is None
        self._colonies = colony.new_colonies(first.instance, in_hours) if has_ants else None

    def compile(self, weights: Objectives) -> None:
        """Call each kernel on nothing, so that none compiles on the clock."""
        self._list_neighbours(self._team.workers[0], 0, 0)
        if self._team.workers[0].is_small:
            one = np.arange(2)
            optimise(Program(one, one, np.zeros(1)), slack_basis(1, np.ones(1)), 0)
            cheapest_cover(OrderSets.of(csr_array(np.ones((1, 1)))), np.zeros(1), 1.0, None, 0)
        self._send_ants(self._team.workers[0], weights, count=0)

    def first_plan(self, weights: Objectives, start: Plan) -> None:
        """Find the neighbours, complete a plan, and put all the workers on that plan."""
        workers, first = self._team.workers, self._team.workers[0]
        rows = np.linspace(0, first.instance.order_count, len(workers) + 1).astype(int).tolist()
        self._team.each(lambda n: self._list_neighbours(workers[n], rows[n], rows[n + 1]))
        first.start_from_routes(start.routes, weights)
        first.build(Terms(weights, 0.0, 1.0, squeeze=False, collect=False), self._random)
        for worker in workers:
            worker.start_from(first.walk.now, weights)
            worker.report()
        if self._colonies:
            random_state = first.walk.random_state
            colony.lay_first_pheromone(
                first.instance, self._colonies, first.archive, weights, random_state
            )
            first.report()

    def restart(self, worker: Worker, weights: Objectives, afresh: bool) -> None:
        """Put a worker on a new plan, or on the best that the team has for some weights."""
        if afresh and self._colonies:
            self._send_ants(worker, weights, count=1)
            worker.start_from(self._colonies.ant, weights)
        elif afresh:
            worker.start_from_routes((), weights)
            worker.build(Terms(weights, 0.0, 1.0, squeeze=False, collect=False), self._random)
            worker.start_from(worker.walk.now, weights)
        else:
            found = Findings(self._team.workers)
            worker.start_from(found.solution(found.best(weights)), weights)
        worker.report()

    def _list_neighbours(self, worker: Worker, first: int, stop: int) -> None:
        walk = worker.walk
        find_neighbours(worker.instance, worker.tuning, walk.neighbours, first, stop, walk.keys)

    def _send_ants(self, worker: Worker, weights: Objectives, count: int) -> None:
        """Lay pheromone from the archive, then draw a colony by its share of the cost."""
        if self._colonies:
            stakes = np.multiply(objectives_of(worker.walk.now), weights) + 1e-12
            which = int(self._random.choice(3, p=stakes / stakes.sum()))
            instance, archive, random_state = (
                worker.instance,
                worker.archive,
                worker.walk.random_state,
            )
            colony.reinforce(instance, self._colonies, archive)
            colony.send_ants(instance, self._colonies, archive, which, count, weights, random_state)
            trim(archive)
