"""The way in to the solvers: run a search by name, and let only checked plans out."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from coldroute.argument_names import argument
from coldroute.errors import ColdrouteError, InputError, suggest
from coldroute.jit import core_count
from coldroute.model.checker.evaluation import Checker, Evaluation
from coldroute.model.inputs.search import Effort, Search
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.plan import Objectives, Plan, rank_front
from coldroute.model.problem.prizes import order_prizes
from coldroute.model.problem.rules import refuse_rules
from coldroute.solvers.core.budget import Budget
from coldroute.solvers.hybrid import search as hybrid
from coldroute.solvers.mpmoacs import search as mpmoacs
from coldroute.solvers.screening import Screen

ALGORITHMS = ("hybrid", "mpmoacs")


@dataclass(frozen=True)
class Front:
    """Undominated plans that all serve equally much, least weighted sum first."""

    plans: tuple[Evaluation, ...]
    effort: Effort


def algorithm_of(search: Search, names: Sequence[str] = ALGORITHMS) -> str:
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
    """Search the problem or a stand-in for it, `postprocess` each plan, and check and rank them."""
    algorithm, budget = algorithm_of(search), Budget(search)
    threads = (search.threads or core_count()) if algorithm == "hybrid" else 1
    if algorithm == "mpmoacs":
        refuse_rules(problem, argument("algorithm", "mpmoacs"), "Use the default search.")
        if start:
            raise InputError(
                f"{argument('algorithm', 'mpmoacs')} cannot start from a plan. "
                "Use the default search."
            )
    screen = Screen(stand_in or problem)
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
    if broken := [fault for evaluation in evaluations for fault in evaluation.violations]:
        raise ColdrouteError(f"A bug in {algorithm} made a broken plan: {broken[0].message}.")
    prize = order_prizes(problem)
    lost = [sum(prize[order] for order in evaluation.plan.unassigned) for evaluation in evaluations]
    evaluations = [
        evaluation for evaluation, own in zip(evaluations, lost, strict=True) if own == min(lost)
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
