"""Write a table that comes in parts, without joining them in memory."""

from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..base.files import replacing
from ..models.table import to_csv

TABLE_ENDINGS = (".parquet", ".csv")


def write_table(parts: Iterable[pd.DataFrame], path: Path) -> int:
    """Replace a CSV or Parquet file by parts with the same columns, and count their rows."""
    rows, writer = 0, None
    with replacing(path) as temporary, temporary.open("wb") as file, ExitStack() as closing:
        for number, part in enumerate(parts):
            rows += len(part)
            if path.suffix.lower() == ".csv":
                text = to_csv(part)
                file.write((text.partition("\n")[2] if number else text).encode())
                continue
            table = pa.Table.from_pandas(part, writer and writer.schema, preserve_index=False)
            writer = writer or closing.enter_context(pq.ParquetWriter(file, table.schema))
            writer.write_table(table)
    return rows
