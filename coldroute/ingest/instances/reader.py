"""Recognises an instance's format by its content."""

from pathlib import Path

from coldroute.errors import InputError
from coldroute.ingest import vroom
from coldroute.ingest.decoding import read_text
from coldroute.ingest.instances import cvrplib, li_lim, mpmoacs, solomon, time_dependent
from coldroute.model.problem.definition import Problem

_FORMATS = (
    (mpmoacs.recognises, mpmoacs.read),
    (solomon.recognises, solomon.read),
    (li_lim.recognises, li_lim.read),
    (cvrplib.recognises, cvrplib.read),
    (time_dependent.recognises, time_dependent.read),
)


def read_instance(path: Path, rounding: str = "none") -> Problem:
    """Read an instance and round its lengths. It has the MPMOACS paper's costs."""
    text, fix = read_text(path), "Correct the file, or copy it again if it is cut short."
    if vroom.recognises(text):
        raise InputError(f"{path}: only solve reads VROOM's JSON, and it checks what it answers.")
    for recognises, read in _FORMATS:
        try:
            if recognises(text):
                return read(path, text, rounding)
        except InputError:
            raise
        except KeyError as error:
            raise InputError(f"{path}: {error} is missing. {fix}") from None
        except (ValueError, TypeError, IndexError, RuntimeError) as error:
            raise InputError(f"{path}: {error}. {fix}") from None
    raise InputError(
        f"{path}, line 1: this is no instance format that Coldroute knows. "
        "Give a Solomon, Li and Lim, VRPLIB, VROOM, MPMOACS, Dabia or MAMUT file."
    )
