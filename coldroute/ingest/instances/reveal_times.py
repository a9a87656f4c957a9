"""The column that van Veen et al. add to Solomon's format: when each customer becomes known."""

from pathlib import Path

from coldroute.errors import InputError
from coldroute.ingest.decoding import read_text
from coldroute.ingest.instances import solomon

_COLUMN = 7


def read_reveal_times(path: Path, customers: int) -> tuple[float, ...] | None:
    """Return the times from a file that has been read as an instance, or None if it has none."""
    text = read_text(path)
    if not solomon.recognises(text):
        return None
    rows = [(n, line.split()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
    (_, depot), *rows = rows[-customers - 1 :]
    if len(depot) <= _COLUMN:
        return None
    for line, words in rows:
        if float(words[_COLUMN]) > float(depot[5]):
            raise InputError(
                f"{path}, line {line}: the customer is revealed at {words[_COLUMN]}, after the day "
                f"ends at {depot[5]}. Give an earlier time."
            )
    return tuple(float(words[_COLUMN]) for _, words in rows)
