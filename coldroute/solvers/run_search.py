"""The solvers' entry point: runs a search by name, and returns only plans that pass the checker."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from coldroute.argument_names import argument
from coldroute.errors import ColdrouteError, InputError, suggest
from coldroute.jit import core_count
from coldroute.model.checker.evaluation import Checker, Evaluation
from coldroute.model.inputs.search_settings import Effort, Search
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan, rank_front
from coldroute.model.problem.prizes import order_prizes
from coldroute.model.problem.rules_in_use import refuse_rules
from coldroute.solvers.core.budget import Budget
from coldroute.solvers.hybrid import search as hybrid
from coldroute.solvers.mpmoacs import search as mpmoacs
from coldroute.solvers.screening import OrderScreen

ALGORITHMS = ("hybrid", "mpmoacs")


@dataclass(frozen=True)
class Front:
    """Non-dominated plans with the same total prize, in ascending order of weighted sum."""

    plans: tuple[Evaluation, ...]
    effort: Effort


def algorithm_name(search: Search, names: Sequence[str] = ALGORITHMS) -> str:
    """Return the name of the algorithm to run: one of `names`, and by default the first."""
    name = search.algorithm or names[0]
    if name not in names:
        raise InputError(f"There is no {argument('algorithm')} '{name}'. {suggest(name, names)}")
    return name


def find_front(
    problem: Problem,
    weights: Objectives,
    search: Search,
    *,
    whole_front: bool = True,
    stand_in: Problem | None = None,
    start: Plan | None = None,
    postprocess: Callable[[Plan], Plan] = lambda plan: plan,
) -> Front:
    """Run a search, and return its plans checked and ranked.

    If `stand_in` is given, it is searched in place of `problem`, against which the plans are still
    checked. `start` is an initial solution, and `postprocess` is applied to each plan before the
    check. Without `whole_front`, only the best plan for `weights` is returned.
    """
    algorithm, budget = algorithm_name(search), Budget(search)
    threads = (search.threads or core_count()) if algorithm == "hybrid" else 1
    if algorithm == "mpmoacs":
        refuse_rules(problem, argument("algorithm", "mpmoacs"), "Use the default search.")
        if start:
            raise InputError(
                f"{argument('algorithm', 'mpmoacs')} cannot start from a plan. "
                "Use the default search."
            )
    screen = OrderScreen(stand_in or problem)
    if not screen.problem.orders:
        plans = [Plan(())]
    elif algorithm == "hybrid":
        first = screen.reduce(start or Plan(()))
        plans = hybrid.search(
            screen.problem, weights, budget, search.seed, threads, whole_front, start=first
        )
    else:
        plans = mpmoacs.search(screen.problem, weights, budget, search.seed)
    checker = Checker(problem)
    evaluations = [checker.check(postprocess(screen.restore(plan))) for plan in plans]
    violations = [violation for each in evaluations for violation in each.violations]
    if violations:
        raise ColdrouteError(f"A bug in {algorithm} made a broken plan: {violations[0].message}.")
    prize = order_prizes(problem)
    forgone = [sum(prize[order] for order in each.plan.unassigned) for each in evaluations]
    evaluations = [
        each for each, lost in zip(evaluations, forgone, strict=True) if lost == min(forgone)
    ]
    ranks = rank_front([evaluation.objectives for evaluation in evaluations], weights)
    effort = Effort(
        algorithm=algorithm,
        seed=search.seed,
        threads=threads,
        iterations=int(budget.iterations),
        seconds=budget.seconds,
        interrupted=budget.interrupted,
    )
    return Front(tuple(evaluations[rank] for rank in ranks[: None if whole_front else 1]), effort)
