"""SAS's two row compressions. Each kernel returns False on anything unexpected, and never guesses."""

import numpy as np

from echant.jit import Ints, lean

STORED = 0


@lean
def _run_length(data: np.ndarray, row: np.ndarray) -> bool:
    """COMPRESS=CHAR: the high half of a control byte is a command, the low half starts a length."""
    at = done = 0
    while at < len(data):
        command, length = int(data[at]) >> 4, int(data[at]) & 15
        at += 1
        if command == 3 or at + (command < 8 and command != 2) + (command in (4, 12)) > len(data):
            return False
        if command < 8 and command != 2:
            length = 256 * length + int(data[at]) + (64, 4160, 0, 0, 18, 17, 17, 17)[command]
            at += 1
        else:
            length += 96 if command == 2 else (1, 17, 33, 49, 3, 2, 2, 2)[command - 8]
        copies = command < 3 or 8 <= command < 12
        if done + length > len(row) or (copies and at + length > len(data)):
            return False
        fill = data[at] if command in (4, 12) else (0, 64, 32, 0)[command & 3]
        for i in range(length):
            row[done + i] = data[at + i] if copies else fill
        at += length if copies else command in (4, 12)
        done += length
    return done == len(row)


@lean
def _ross(data: np.ndarray, row: np.ndarray) -> bool:
    """COMPRESS=BINARY: sixteen flags, each for a plain byte or for a run or a back reference."""
    at = done = flags = left = 0
    while at < len(data):
        if left == 0:
            if at + 2 > len(data):
                return False
            flags, left, at = 256 * int(data[at]) + int(data[at + 1]), 16, at + 2
            continue
        left -= 1
        command, low = int(data[at]) >> 4, int(data[at]) & 15
        used = 1 if not flags >> left & 1 else 3 if command in (1, 2) else 2
        if at + used > len(data):
            return False
        last, back = int(data[at + used - 1]), 0
        if used == 1:
            length = 1
        elif command < 2:
            length = 3 + low if command == 0 else 19 + low + 16 * int(data[at + 1])
        else:
            length, back = 16 + last if command == 2 else command, 3 + low + 16 * int(data[at + 1])
        if done + length > len(row) or back > done:
            return False
        for i in range(done, done + length):
            row[i] = row[i - back] if back else last
        at, done = at + used, done + length
    return done == len(row)


@lean
def expand(pages: np.ndarray, pointers: Ints, binary: bool, rows: np.ndarray) -> bool:
    """`pointers` gives each row's offset, length and compression."""
    for i in range(len(pointers)):
        data = pages[pointers[i, 0] : pointers[i, 0] + pointers[i, 1]]
        if pointers[i, 2] == STORED:
            for j in range(len(data)):
                rows[i, j] = data[j]
        elif not (_ross(data, rows[i]) if binary else _run_length(data, rows[i])):
            return False
    return True
