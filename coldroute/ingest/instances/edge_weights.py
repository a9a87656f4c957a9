"""Reads VRPLIB's EDGE_WEIGHT_SECTION, in any of TSPLIB's layouts and wrapped at any width."""

import re

import numpy as np

from coldroute.ingest.instances.lengths import BLOCK_SIZE, stored_lengths
from coldroute.model.arrays import Lengths

_SECTION = re.compile(
    r"^[ \t]*EDGE_WEIGHT_SECTION\b[ \t]*:?([\d\s.eE+-]*)(?=^[ \t]*[A-Z]|\Z)", re.M
)
_BLOCK = re.compile(rf"\S.{{0,{BLOCK_SIZE}}}\S*", re.S)
_BY_ROWS = {
    "UPPER_ROW": np.less,
    "LOWER_ROW": np.greater,
    "UPPER_DIAG_ROW": np.less_equal,
    "LOWER_DIAG_ROW": np.greater_equal,
}
"""How the row compares with the column in each triangle's cells."""
_BY_COLUMNS = {
    "LOWER_COL": "UPPER_ROW",
    "UPPER_COL": "LOWER_ROW",
    "LOWER_DIAG_COL": "UPPER_DIAG_ROW",
    "UPPER_DIAG_COL": "LOWER_DIAG_ROW",
}
"""In a symmetric matrix, one triangle's columns are the other's rows."""


def split_off_weights(text: str) -> tuple[str, str | None]:
    """Return a file's text without the section, and the section's numbers if it has one."""
    if not (section := _SECTION.search(text)):
        return text, None
    return text[: section.start()] + text[section.end() :], section[1]


def to_matrix(numbers: str, layout: str, size: int, rounding: str) -> Lengths:
    """Round the section's numbers and arrange them as `layout` says, or raise ValueError."""
    if layout == "FULL_MATRIX":
        cells = np.ones((size, size), bool)
    elif triangle := _BY_ROWS.get(_BY_COLUMNS.get(layout, layout)):
        cells = triangle.outer(range(size), range(size))
    else:
        raise ValueError(f"there is no EDGE_WEIGHT_FORMAT {layout}")
    blocks = (np.array(block[0].split(), float) for block in _BLOCK.finditer(numbers))
    weights = np.concatenate([stored_lengths(b, rounding, size) for b in blocks] or [np.empty(0)])
    if len(weights) != (needed := np.count_nonzero(cells)):
        raise ValueError(
            f"EDGE_WEIGHT_SECTION has {len(weights):,} numbers, and {layout} needs {needed:,}"
        )
    matrix = np.zeros((size, size), weights.dtype)
    matrix.T[cells] = weights
    matrix[cells] = weights
    return matrix
