"""Loads a benchmark instance as a problem or as a dispatch scenario."""

from pathlib import Path

from coldroute.errors import InputError
from coldroute.ingest.instances.reader import read_instance
from coldroute.ingest.instances.reveal_times import read_reveal_times
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.dispatch import Scenario
from coldroute.model.problem.rules_in_use import refuse_rules
from coldroute.planning.benchmark_models.objectives import apply_objective
from coldroute.planning.benchmark_models.scenarios import ScenarioOptions, build_scenario


def load_problem(path: Path, objective: str = "pareto", rounding: str = "none") -> Problem:
    """Read an instance, with costs whose sum is the objective."""
    return apply_objective(read_instance(path, rounding), objective)


def load_scenario(path: Path, model: ScenarioOptions) -> Scenario:
    """Read an instance as a day on which orders keep arriving."""
    instance = read_instance(path)
    refuse_rules(instance, f"{path}: a dispatcher", "Use solve.")
    if instance.vehicle_types[1:] or instance.reload_depots[1:]:
        raise InputError(
            f"{path}: a dispatcher takes one depot and one kind of vehicle. Use solve."
        )
    return build_scenario(instance, read_reveal_times(path, len(instance.orders)), model, str(path))
