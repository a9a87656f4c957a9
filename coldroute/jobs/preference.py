"""Reads `--prefer`: the weights that pick one plan from a front."""

import math
from collections.abc import Mapping

from coldroute.errors import InputError, suggest
from coldroute.model.plan import EVEN_WEIGHTS, Objectives

Preference = str | Mapping[str, float] | None

_TIE_BREAK = 1e-6
_EXAMPLE = "Write it as quality_loss=5,crew_cost=1, or name one objective."


def read_weights(prefer: Preference) -> Objectives:
    """Accept weights by name, which default to 1, or one objective's name, which then rules."""
    if prefer is None:
        return EVEN_WEIGHTS
    if isinstance(prefer, str) and "=" not in prefer:
        return Objectives(*[_TIE_BREAK] * 3)._replace(**{_objective(prefer): 1.0})
    try:
        pairs = (
            [part.split("=") for part in prefer.split(",")]
            if isinstance(prefer, str)
            else list(prefer.items())
        )
        given = {name: float(weight) for name, weight in pairs}
    except ValueError:
        raise InputError(f"--prefer '{prefer}' cannot be read. {_EXAMPLE}") from None
    weights = EVEN_WEIGHTS._replace(**{_objective(name): w for name, w in given.items()})
    if not (all(0 <= weight < math.inf for weight in weights) and any(weights)):
        raise InputError(f"--prefer '{prefer}': weights must be 0 or more, and not all 0.")
    return weights


def _objective(word: str) -> str:
    for name in Objectives._fields:
        if word.strip() in (name, name.partition("_")[0]):
            return name
    raise InputError(
        f"--prefer: there is no objective '{word}'. {suggest(word, Objectives._fields)}"
    )
