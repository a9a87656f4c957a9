"""Reads Parquet. The header counts as line 1, as it would in the same table's CSV."""

import glob
from itertools import compress

import duckdb

from coldroute.errors import InputError
from coldroute.ingest.file_limits import require_rows, require_unpacked_size
from coldroute.ingest.tables.formats.raw_table import RawTable, TableRequest

_SIZES_QUERY = """
    SELECT coalesce(sum(row_group_num_rows) FILTER (column_id = 0), 0),
        coalesce(sum(num_values), 0), coalesce(sum(total_uncompressed_size), 0)
    FROM parquet_metadata(?)
"""


def read_parquet(request: TableRequest) -> RawTable:
    """Read every column as text."""
    path, name = request.path, glob.escape(str(request.path))
    try:
        with duckdb.connect(config={"autoinstall_known_extensions": False}) as db:
            db.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false")
            ((row_count, cell_count, size),) = db.execute(_SIZES_QUERY, [name]).fetchall()
            require_unpacked_size(path, size)
            require_rows(path, row_count, cell_count, request.max_rows)
            table = db.read_parquet(name)
            texts = (
                _as_text(f"#{position}", str(sql_type), request.decimal_mark)
                for position, sql_type in enumerate(table.types, start=1)
            )
            rows = [table.columns, *table.project(", ".join(texts)).fetchall()]
    except duckdb.Error as error:
        raise InputError(f"{path}: damaged Parquet file ({error}). Copy it again.") from None
    is_filled = list(map(any, rows))
    return RawTable(
        list(compress(rows, is_filled)), list(compress(range(1, len(rows) + 1), is_filled))
    )


def _as_text(column: str, sql_type: str, decimal_mark: str) -> str:
    text = f"{column}::VARCHAR"
    if sql_type.endswith("[]"):
        text = f"array_to_string({column}, ';')"
    elif sql_type.startswith(("DOUBLE", "FLOAT", "DECIMAL")):
        text = f"replace(nullif({text}, 'nan'), '.', '{decimal_mark}')"
    return f"coalesce({text}, '')"
