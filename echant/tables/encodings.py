"""Character sets: SAS's names and header codes, and the encoding of a text file."""

import codecs
import re
from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from echant.errors import refusal

# The code at byte 70 of a sas7bdat file. With any other code, only ASCII text is read without ENCODING.
SAS_CODES = (
    {0: "cp1252", 20: "utf-8", 28: "ascii", 39: "iso8859_11", 40: "iso8859_15", 52: "iso8859_13", 204: "cp1252"}
    | {29 + i: f"iso8859_{1 + i}" for i in range(10)}
    | {41 + i: f"cp{page}" for i, page in enumerate((437, 850, 852, 857, 858, 862, 864, 865, 866, 869, 874))}
    | {55 + i: f"cp{page}" for i, page in enumerate((720, 737, 775, 860, 863, *range(1250, 1259)))}
    | {69: "mac_roman", 70: "mac_arabic", 72: "mac_greek", 75: "mac_turkish", 76: "mac_cyrillic", 163: "mac_iceland"}
    | {245: "mac_croatian", 246: "mac_cyrillic", 247: "mac_romanian", 227: "iso8859_14", 242: "iso8859_13"}
    | {118: "cp950", 123: "big5", 125: "gb18030", 126: "cp936", 205: "gb18030", 134: "euc_jp", 138: "cp932"}
    | {140: "euc_kr", 141: "cp949", 142: "cp949", 167: "iso2022_jp", 168: "iso2022_kr", 248: "shift_jisx0213"}
)
SAS_NAMES = {
    "wlatin1": "cp1252",
    "wlatin2": "cp1250",
    "wcyrillic": "cp1251",
    "wgreek": "cp1253",
    "wturkish": "cp1254",
    "whebrew": "cp1255",
    "warabic": "cp1256",
    "wbaltic": "cp1257",
    "pcoem437": "cp437",
    "pcoem850": "cp850",
    "pcoem863": "cp863",
    "aroman": "mac_roman",
    "ansi": "cp1252",
}
MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
LEGACY = "cp1252"
# French and German letters in UTF-8; Windows-1252 text practically never holds these pairs.
UTF8_LETTER = re.compile(rb"\xc3[\xa0-\xbc]")


def codec(name: str) -> str:
    try:
        found = codecs.lookup(SAS_NAMES.get(name.lower(), name)).name
        "a".encode(found)
    except (LookupError, ValueError):
        raise refusal("unknown_encoding", "ENCODING", name=name) from None
    return found


def detect(chunks: Iterable[bytes]) -> str:
    """A byte-order mark settles it; else UTF-16 by its zeros, UTF-8 if the whole text is valid, or Windows-1252."""
    decoder, letters, valid = codecs.getincrementaldecoder("utf-8")(), False, True
    for number, chunk in enumerate(chunks):
        if number == 0:
            if mark := next((mark for mark in MARKS if chunk.startswith(mark)), None):
                return MARKS[mark]
            if chunk[:200].count(0) > len(chunk[:200]) / 3:
                return "utf-16-be" if chunk[0] == 0 else "utf-16-le"
        if not chunk.isascii() or decoder.getstate()[0]:
            letters = letters or bool(UTF8_LETTER.search(chunk))
            try:
                decoder.decode(chunk)
            except UnicodeDecodeError:
                valid = False
    if valid and not decoder.getstate()[0]:
        return "utf-8"
    if letters:
        raise refusal("mixed_encodings")
    return LEGACY


def decode_text(data: bytes) -> str:
    """For jobs and programs. Every kind of line end becomes a newline."""
    encoding = detect([data])
    try:
        return re.sub(r"\r\n?", "\n", data.decode(encoding)).rstrip("\x1a")
    except UnicodeError:
        raise refusal("not_text", encoding=encoding) from None


def decode_field(raw: bytes, encoding: str | None) -> str:
    """Without an encoding, UTF-8 or else Windows-1252. SAS cuts text by bytes: half a last character is left out."""
    if encoding is None:
        with suppress(UnicodeError):
            decoder = codecs.getincrementaldecoder("utf-8")()
            # Alone, a last byte above 127 is a letter of Windows-1252.
            if not (text := decoder.decode(raw)).isascii() or not decoder.getstate()[0]:
                return text
    try:
        return codecs.getincrementaldecoder(encoding or LEGACY)().decode(raw)
    except UnicodeError:
        raise refusal("bad_bytes", encoding=encoding or LEGACY, value=repr(raw[:40])) from None


def decode_fields(raw: pa.Array, encoding: str | None) -> pa.Array:
    """Decode a binary column and drop its trailing blanks."""
    data = raw.buffers()[2]
    if data is None or (np.frombuffer(data, np.uint8).max(initial=0) < 128 and "2022" not in (encoding or "")):
        return pc.ascii_rtrim(raw.view(pa.string()), " ")
    coded = raw.dictionary_encode()
    decoded = [decode_field(value.rstrip(b" "), encoding) for value in coded.dictionary.to_pylist()]
    return pa.array(decoded, pa.string()).take(coded.indices)


def fixed_width_fields(rows: np.ndarray, offset: int, width: int) -> pa.Array:
    """A text column of a block of rows, up to each value's first zero byte."""
    return pa.array(np.ascontiguousarray(rows[:, offset : offset + width]).view(f"S{width}").ravel(), pa.binary())
