"""Identifiers and strata: one spelling and one order for a code, whether a file holds it as a number or as text."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from echant.jit import Ints, lean
from echant.streams import mix
from echant.tables.values import EXACT, is_text, numbers, texts

Column = pa.Array | pa.ChunkedArray


def labels(array: Column) -> Column:
    """A missing code is empty."""
    if is_text(array.type):
        return pc.utf8_trim_whitespace(texts(array))
    # A date's text depends on how it was stored; its SAS number does not.
    return texts(pa.array(numbers(array)) if pa.types.is_temporal(array.type) else array)


def _natural(array: Column) -> np.ndarray | None:
    if not (pa.types.is_integer(array.type) or pa.types.is_floating(array.type)):
        return None
    values = numbers(array)
    with np.errstate(invalid="ignore"):
        return values if ((values >= 0) & (values < EXACT) & (values == np.rint(values))).all() else None


def canonical_order(array: Column) -> Ints | None:
    """Rows by the length of their label, then by its characters: for whole numbers, their own order.

    None means that the rows are already in that order.
    """
    if len(array) < 2:
        return None
    if (values := _natural(array)) is not None:
        return None if (values[1:] > values[:-1]).all() else np.argsort(values)
    text = labels(array)
    lengths = pc.binary_length(text).to_numpy()
    rising = pc.less(text[:-1], text[1:]).to_numpy(zero_copy_only=False)
    if np.where(lengths[:-1] == lengths[1:], rising, lengths[:-1] < lengths[1:]).all():
        return None
    text = text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text
    keys = [("length", "ascending"), ("text", "ascending")][int(lengths.min() == lengths.max()) :]
    return pc.sort_indices(pa.table({"length": lengths, "text": text}), keys).to_numpy().astype(np.int64)


def sort_labels(found: list[str]) -> list[str]:
    return sorted(found, key=lambda label: (len(label.encode()), label))


@lean
def _hash(offsets: np.ndarray, data: np.ndarray, out: np.ndarray) -> None:
    for i in range(len(out)):
        state, word = np.uint64(offsets[i + 1] - offsets[i]), np.uint64(0)
        for at in range(offsets[i], offsets[i + 1]):
            word = word << np.uint64(8) | np.uint64(data[at])
            if (at - offsets[i]) % 7 == 6:
                state, word = mix(mix(state) + word), np.uint64(0)
        out[i] = mix(mix(state) + word)


def fingerprints(text: pa.Array) -> np.ndarray:
    """Eight bytes for each label. Equal labels have equal fingerprints; the converse must be checked."""
    out = np.empty(len(text), np.uint64)
    offsets = np.frombuffer(text.buffers()[1], np.int32, len(text) + 1, 4 * text.offset)
    _hash(offsets.copy(), np.frombuffer(text.buffers()[2] or b"", np.uint8).copy(), out)
    return out


class Coder:
    """Numbers the labels of a column as its batches go by."""

    def __init__(self) -> None:
        self.numbers: dict[str, int] = {}

    def code(self, array: pa.Array) -> np.ndarray:
        coded = array.dictionary_encode(null_encoding="encode")
        known = [self.numbers.setdefault(label, len(self.numbers)) for label in labels(coded.dictionary).to_pylist()]
        return np.array(known, np.int32)[coded.indices.to_numpy()]

    def finish(self) -> tuple[list[str], np.ndarray]:
        """The labels in canonical order, and where each number given so far now points."""
        names = sort_labels(list(self.numbers))
        final = np.empty(len(names), np.int32)
        final[[self.numbers[name] for name in names]] = np.arange(len(names))
        return names, final
