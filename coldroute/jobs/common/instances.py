"""Loads a benchmark instance as a problem or as a dispatch scenario."""

from pathlib import Path

from coldroute.ingest.instances.reader import read_instance
from coldroute.ingest.instances.reveal_times import read_reveal_times
from coldroute.model.problem.definition import Problem
from coldroute.model.problem.dispatch import Scenario
from coldroute.planning.benchmark_models.objectives import apply_objective
from coldroute.planning.benchmark_models.scenarios import ScenarioOptions, build_scenario


def load_problem(path: Path, objective: str = "pareto", rounding: str = "none") -> Problem:
    """Read an instance, with costs whose sum is the objective."""
    return apply_objective(read_instance(path), objective, rounding)


def load_scenario(path: Path, model: ScenarioOptions) -> Scenario:
    """Read an instance as a day on which orders keep arriving."""
    instance = read_instance(path)
    return build_scenario(instance, read_reveal_times(path, len(instance.orders)), model, str(path))
