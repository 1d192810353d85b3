"""The benchmark's frames. Files are made once, in benchmarks/data."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.measure import DATA
from benchmarks.sas_files import write_sas7bdat
from echant.demo.frames import COUNTS, addresses

VARIABLES = ["PI", *COUNTS]
PART = 500_000


@cache
def lyon() -> pd.DataFrame:
    return pd.DataFrame(addresses(26_471, 36))


@cache
def rhone() -> pd.DataFrame:
    """Its 100 variables are PI, the 18 counts, and NLOG in each of the 81 zones."""
    frame = pd.DataFrame(addresses(313_702, 81))
    return frame.join(pd.DataFrame({f"Z{zone}": frame.NLOG * (zone == frame.ZONE) for zone in range(1, 82)}))


def matrix(frame: pd.DataFrame) -> np.ndarray:
    return np.ascontiguousarray(frame.drop(columns=["IDENT", "ZONE"]).to_numpy())


def national(rows: int, first: int = 0) -> Iterator[pd.DataFrame]:
    """Addresses whose nine-character identifiers come in no order, so that a draw has to sort them."""
    for start in range(first, first + rows, PART):
        frame = pd.DataFrame(addresses(min(PART, first + rows - start), 10, seed=start))
        numbers = (np.arange(start, start + len(frame)) * 387_420_489) % 10**9
        yield frame.assign(IDENT=np.char.mod("%09d", numbers))


def stored(name: str, parts: Iterator[pd.DataFrame]) -> Path:
    if (path := DATA / name).exists():
        return path
    DATA.mkdir(exist_ok=True)
    if path.suffix == ".sas7bdat":
        write_sas7bdat(parts, path)
        return path
    partial, tables = path.with_name("partial"), (pa.Table.from_pandas(part, preserve_index=False) for part in parts)
    first = next(tables)
    with (pq.ParquetWriter if path.suffix == ".parquet" else pyarrow.csv.CSVWriter)(partial, first.schema) as writer:
        writer.write_table(first)
        for table in tables:
            writer.write_table(table)
    return partial.replace(path)
