"""A table as a pandas DataFrame."""

from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from echant.tables.table import Table
from echant.tables.values import missing_letters, numbers
from echant.tables.writing import portable

if TYPE_CHECKING:
    import pandas


def to_dataframe(table: Table) -> "pandas.DataFrame":
    """Labels, SAS formats and the counts of special missing values go to `attrs`."""
    lettered: set[str] = set()
    batches = [pa.record_batch(batch, names=table.names) for batch in portable(table, lettered)]
    whole = pa.Table.from_batches(batches)
    frame = whole.to_pandas(date_as_object=False)
    for variable, column in zip(table.variables, whole.columns, strict=True):
        if variable.kind == "text" and pa.types.is_integer(column.type) and column.null_count:
            # As doubles, long identifiers would be rounded.
            frame[variable.name] = column.to_pandas(integer_object_nulls=True)
    frame.attrs["labels"] = {variable.name: variable.label for variable in table.variables if variable.label}
    frame.attrs["formats"] = {variable.name: variable.format for variable in table.variables if variable.format}
    frame.attrs["special_missing"] = {}
    for name, column in zip(sorted(lettered), table.columns(sorted(lettered)), strict=True):
        values = numbers(column)
        letters = missing_letters(values[np.isnan(values)]).tobytes().decode().replace(".", "")
        frame.attrs["special_missing"][name] = {f".{letter}": count for letter, count in Counter(letters).items()}
    return frame
