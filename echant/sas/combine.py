"""Line up the rows of SET and MERGE: which table gives which row to each turn of the DATA step."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from echant.errors import refusal
from echant.jit import Flags, Ints
from echant.sas.columns import Data, Text, concatenate, groups
from echant.sas.table_options import by_keys


@dataclass(frozen=True)
class Alignment:
    """For each table, `rows` is the row that each turn reads, or −1, and `present` is its IN= flag.

    At a `reset` turn, the variables that no table gives become missing; at the others they keep their value.
    """

    rows: list[Ints]
    present: list[Flags]
    reset: Flags


def check_kinds(tables: Sequence[Data]) -> None:
    seen: dict[str, Data] = {}
    for table in tables:
        for key, column in table.columns.items():
            first = seen.setdefault(key, table)
            if isinstance(first.columns[key], Text) != isinstance(column, Text):
                raise refusal("kind_clash", name=table.variables[key].name, first=first.name, second=table.name)


def by_groups(tables: Sequence[Data], by: Sequence[tuple[str, bool]]) -> list[Ints]:
    """Each table's BY groups, numbered alike in all of them. Tables must be sorted, as in SAS."""
    keys, descending = by_keys(tables[0], by)
    columns = [concatenate([table.columns[table.find([key])[0]] for table in tables]) for key in keys]
    sizes = [table.rows for table in tables]
    numbered = np.split(groups(columns, descending, sum(sizes)), np.cumsum(sizes)[:-1])
    for table, own in zip(tables, numbered, strict=True):
        if len(fallen := np.flatnonzero(np.diff(own) < 0)):
            raise refusal("not_sorted", table=table.name, names=[item for item, _ in by], row=int(fallen[0]) + 2)
    return numbered


def stack(tables: Sequence[Data], by: Sequence[tuple[str, bool]]) -> Alignment:
    """SET: one table after the other, or interleaved if there is a BY."""
    source = np.repeat(np.arange(len(tables)), [table.rows for table in tables])
    row = np.concatenate([np.arange(table.rows) for table in tables])
    changes = np.zeros(len(row), bool)
    if by:
        group = np.concatenate(by_groups(tables, by))
        order = np.argsort(group, kind="stable")
        source, row, changes = source[order], row[order], np.diff(group[order], prepend=-1) != 0
    present = [source == t for t in range(len(tables))]
    return Alignment([np.where(own, row, -1) for own in present], present, changes | (np.diff(source, prepend=-1) != 0))


def merge(tables: Sequence[Data], by: Sequence[tuple[str, bool]]) -> Alignment:
    numbered = by_groups(tables, by)
    count = 1 + max(int(own.max(initial=-1)) for own in numbered)
    sizes = np.array([np.bincount(own, minlength=count) for own in numbered]).reshape(len(tables), count)
    if len(crossed := np.flatnonzero((sizes > 1).sum(axis=0) > 1)):
        names = [table.name for table, size in zip(tables, sizes[:, crossed[0]], strict=True) if size > 1]
        raise refusal("many_to_many", tables=names, count=len(crossed))
    turns = sizes.max(axis=0)
    group = np.repeat(np.arange(count), turns)
    within = np.arange(len(group)) - (np.cumsum(turns) - turns)[group]
    rows = [np.where(within < size[group], (np.cumsum(size) - size)[group] + within, -1) for size in sizes]
    return Alignment(rows, [size[group] > 0 for size in sizes], within == 0)
