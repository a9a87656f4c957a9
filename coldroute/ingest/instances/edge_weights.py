"""Reads VRPLIB's EDGE_WEIGHT_SECTION, in any of TSPLIB's layouts and wrapped at any width."""

import re

import numpy as np

from coldroute.model.arrays import Floats

_SECTION = re.compile(
    r"^[ \t]*EDGE_WEIGHT_SECTION\b[ \t]*:?([\d\s.eE+-]*)(?=^[ \t]*[A-Z]|\Z)", re.M
)
_BY_ROWS = {
    "UPPER_ROW": (np.triu_indices, 1),
    "LOWER_ROW": (np.tril_indices, -1),
    "UPPER_DIAG_ROW": (np.triu_indices, 0),
    "LOWER_DIAG_ROW": (np.tril_indices, 0),
}
"""Each triangle's cells in the order of the file, and its distance from the diagonal."""
_BY_COLUMNS = {
    "LOWER_COL": "UPPER_ROW",
    "UPPER_COL": "LOWER_ROW",
    "LOWER_DIAG_COL": "UPPER_DIAG_ROW",
    "UPPER_DIAG_COL": "LOWER_DIAG_ROW",
}
"""In a symmetric matrix, one triangle's columns are the other's rows."""


def split_off_weights(text: str) -> tuple[str, Floats | None]:
    """Return a file's text without the section, and the section's numbers if it has one."""
    if not (section := _SECTION.search(text)):
        return text, None
    return text[: section.start()] + text[section.end() :], np.array(section[1].split(), float)


def to_matrix(weights: Floats, layout: str, size: int) -> Floats:
    """Arrange the section's numbers as EDGE_WEIGHT_FORMAT says, or raise ValueError."""
    if layout == "FULL_MATRIX":
        rows, columns = np.indices((size, size)).reshape(2, -1)
    elif triangle := _BY_ROWS.get(_BY_COLUMNS.get(layout, layout)):
        rows, columns = triangle[0](size, triangle[1])
    else:
        raise ValueError(f"there is no EDGE_WEIGHT_FORMAT {layout}")
    if len(weights) != len(rows):
        raise ValueError(
            f"EDGE_WEIGHT_SECTION has {len(weights):,} numbers, and {layout} needs {len(rows):,}"
        )
    matrix = np.zeros((size, size))
    matrix[columns, rows] = weights
    matrix[rows, columns] = weights
    return matrix
