"""The column that van Veen et al. add to Solomon's format: when each customer becomes known."""

from pathlib import Path

from coldroute.errors import InputError
from coldroute.ingest.decoding import read_text
from coldroute.ingest.instances import solomon
from coldroute.ingest.instances.parsing import numbered_lines

_DUE_COLUMN, _REVEAL_COLUMN = 5, 7


def read_reveal_times(path: Path, customers: int) -> tuple[float, ...] | None:
    """Return the times from a file that has been read as an instance, or None if it has none."""
    text = read_text(path)
    if not solomon.recognises(text):
        return None
    (_, depot), *rows = numbered_lines(text)[-customers - 1 :]
    if len(depot) <= _REVEAL_COLUMN:
        return None
    for line, words in rows:
        if float(words[_REVEAL_COLUMN]) > float(depot[_DUE_COLUMN]):
            raise InputError(
                f"{path}, line {line}: the customer is revealed at {words[_REVEAL_COLUMN]}, after "
                "the day "
                f"ends at {depot[_DUE_COLUMN]}. Give an earlier time."
            )
    return tuple(float(words[_REVEAL_COLUMN]) for _, words in rows)
