"""Whole columns as the DATA step holds them, with SAS's order of values."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from echant.errors import Problems, refusal
from echant.jit import Floats, Ints
from echant.tables.memory import require_memory
from echant.tables.names import expand
from echant.tables.table import MemoryTable, Table, Variable
from echant.tables.values import missing_letters, numbers, texts


@dataclass(frozen=True)
class Text:
    """If `padded`, each value stands for itself plus the blanks that bring it to `length`, and is stored without."""

    values: pa.Array
    length: int
    padded: bool = True

    def exact(self) -> pa.Array:
        return pc.utf8_rpad(self.values, self.length) if self.padded else self.values

    def trimmed(self) -> pa.Array:
        return self.values if self.padded else pc.utf8_rtrim(self.values, " ")


Column = Floats | Text


def constant(value: float | str, rows: int) -> Column:
    if isinstance(value, str):
        return Text(pa.repeat(value.rstrip(" "), rows), max(len(value), 1))
    return np.broadcast_to(np.float64(value), rows)


def missing_like(column: Column, rows: int) -> Column:
    return Text(pa.repeat("", rows), column.length) if isinstance(column, Text) else np.broadcast_to(np.nan, rows)


def is_missing(column: Column) -> np.ndarray:
    return (
        pc.equal(column.trimmed(), "").to_numpy(zero_copy_only=False) if isinstance(column, Text) else np.isnan(column)
    )


def take(column: Column, rows: Ints) -> Column:
    return replace(column, values=column.values.take(rows)) if isinstance(column, Text) else column[rows]


def choose(mask: np.ndarray, chosen: Column, other: Column) -> Column:
    if isinstance(chosen, Text) and isinstance(other, Text):
        return Text(pc.if_else(mask, chosen.trimmed(), other.trimmed()), other.length)
    return np.where(mask, chosen, other)  # type: ignore[arg-type]


def concatenate(columns: Sequence[Column]) -> Column:
    if isinstance(columns[0], Text):
        parts = [column for column in columns if isinstance(column, Text)]
        return Text(pa.concat_arrays([part.trimmed() for part in parts]), columns[0].length)
    return np.concatenate(columns)  # type: ignore[arg-type]


def sortable(values: Floats) -> Floats:
    """A missing value is below every number: first ._, then the plain one, then .A to .Z."""
    missing = np.isnan(values)
    if not missing.any():
        return values
    letters, values = missing_letters(values[missing]).astype(float), values.copy()
    values[missing] = -1.79e308 + 1e300 * np.where(letters == ord("_"), 0, letters)
    return values


def ranks(column: Column) -> Ints:
    """Equal values share a rank, and ranks leave no gap."""
    if isinstance(column, Text):
        return pc.rank(column.trimmed(), tiebreaker="dense").to_numpy().astype(np.int64) - 1
    return np.unique(sortable(column), return_inverse=True)[1]


def groups(columns: Sequence[Column], descending: Sequence[bool], rows: int) -> Ints:
    """Number each row's combination of values, in the order of a BY statement."""
    numbered = np.zeros(rows, np.int64)
    for column, reverse in zip(columns, descending, strict=True):
        own = ranks(column)
        top = int(own.max(initial=0))
        numbered = np.unique(numbered * (top + 1) + (top - own if reverse else own), return_inverse=True)[1]
    return numbered


@dataclass
class Data:
    """A table in memory. Keys are names without their case, in the order of the variables."""

    name: str
    rows: int
    variables: dict[str, Variable] = field(default_factory=dict)
    columns: dict[str, Column] = field(default_factory=dict)

    @classmethod
    def read(cls, table: Table, variables: Sequence[Variable], empty: bool) -> "Data":
        if other := next((variable for variable in variables if variable.kind == "other"), None):
            raise refusal("unusable_type", name=other.name, table=table.name, type=other.storage)
        data = cls(table.name, 0 if empty else table.rows)
        require_memory(data.rows * 24 * len(variables), table.name, "no_memory_keep")
        arrays = (
            [pa.chunked_array([], pa.string())] * len(variables)
            if empty
            else table.columns([v.name for v in variables])
        )
        for variable, array in zip(variables, arrays, strict=True):
            column: Column
            if variable.kind == "text":
                values = pc.utf8_rtrim(texts(array), " ").combine_chunks()
                column = Text(values, max(variable.length, pc.max(pc.utf8_length(values)).as_py() or 1))
            else:
                column = numbers(array)
            data.put(replace(variable, storage="double", reading=""), column)
        return data

    def put(self, variable: Variable, column: Column) -> None:
        self.variables[variable.name.casefold()], self.columns[variable.name.casefold()] = variable, column

    def find(self, items: Sequence[str]) -> list[str]:
        problems = Problems()
        found = expand(items, list(self.variables.values()), self.name, problems, split=False)
        problems.refuse()
        return [variable.name.casefold() for variable in found]

    def only(self, keys: Sequence[str]) -> "Data":
        wanted = set(keys)
        kept = [key for key in self.variables if key in wanted]
        return Data(self.name, self.rows, {k: self.variables[k] for k in kept}, {k: self.columns[k] for k in kept})

    def take(self, rows: Ints) -> "Data":
        return Data(self.name, len(rows), dict(self.variables), {k: take(c, rows) for k, c in self.columns.items()})

    def table(self, name: str, sources: Sequence[Table]) -> Table:
        if not self.variables:
            raise refusal("no_variables", table=name)
        columns = self.columns.values()
        arrays = [
            column.trimmed() if isinstance(column, Text) else pa.array(np.ascontiguousarray(column))
            for column in columns
        ]
        table = MemoryTable(name, list(self.variables.values()), arrays, self.rows)
        table.pending = any(source.pending for source in sources)
        table.format = sources[0].format if sources else table.format
        return table
