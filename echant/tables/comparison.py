"""Count the units that differ between two versions of a table."""

from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from echant.tables.codes import labels
from echant.tables.table import Table
from echant.tables.values import numbers

FIRST_FEW = 5


@dataclass(frozen=True)
class Difference:
    """`units` were changed, added or removed; `columns` hold a change, or are in one table only."""

    units: int
    columns: list[str]
    first: list[str]


def compare_tables(expected: Table, found: Table, id: str | None) -> Difference:
    """Rows are matched by `id`, or by position if either table lacks it."""
    expected, found = (table.as_typed([id or ""]) for table in (expected, found))
    ids = None
    if id and expected.find(id) and found.find(id):
        ids, others = (
            labels(table.columns([table.variable(id).name])[0]).combine_chunks() for table in (expected, found)
        )
        twins = pc.index_in(ids, others).fill_null(-1).to_numpy()
    else:
        twins = np.where(np.arange(expected.rows) < found.rows, np.arange(expected.rows), -1)
    matched = np.flatnonzero(twins >= 0)
    differs, columns = twins < 0, [name for name in found.names if not expected.find(name)]
    for variable in expected.variables:
        if not (twin := found.find(variable.name)):
            columns.append(variable.name)
            continue
        left, right = (
            expected.columns([variable.name])[0].take(matched),
            found.columns([twin.name])[0].take(twins[matched]),
        )
        if variable.kind == twin.kind == "number":
            changed = ~np.isclose(numbers(left), numbers(right), rtol=1e-13, atol=0, equal_nan=True)
        elif "other" in (variable.kind, twin.kind):
            changed = np.array([a != b for a, b in zip(left.to_pylist(), right.to_pylist(), strict=True)], bool)
        else:
            changed = pc.not_equal(labels(left), labels(right)).to_numpy()
        differs[matched] |= changed
        columns += [variable.name] * bool(changed.any())
    rows = np.flatnonzero(differs)
    first = [f"#{row + 1}" if ids is None else ids[row].as_py() for row in rows[:FIRST_FEW]]
    return Difference(len(rows) + found.rows - len(np.unique(twins[matched])), columns, first)
