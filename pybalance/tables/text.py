"""Bytes to text: the one place that opens a user's file and works out its encoding."""

import codecs
import os
import re
from pathlib import Path

from pybalance.errors import InputError
from pybalance.tables.code_page import code_pages

FilePath = str | os.PathLike[str]

MAX_FILE_BYTES = 250_000_000

_BOMS = (  # UTF-32 first: its little-endian mark begins with UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_BINARY_FORMATS = {
    b"BIO-LOGIC MODULAR": "a BioLogic .mpr file",
    b"NEWARE": "a Neware .nda file",
    b"\x00\x01\x00\x00Standard": "an Access database, as Arbin's .res files are",
    b"\x89HDF": "an HDF5 file",
    b"%PDF": "a PDF document",
    b"\x1f\x8b": "a gzip archive",
    b"PK\x03\x04": "a zip archive or a workbook",
}


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """The text of a file, without its byte-order mark and with every line ending as a newline."""
    return decode(read_bytes(path), str(path), encoding)[0]


def read_bytes(path: FilePath) -> bytes:
    """The content of a regular file within the size limit."""
    file = Path(path)
    try:
        if file.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        size = file.stat().st_size
        if not file.is_file():
            raise InputError(f"{path} is a device or a pipe. Save the data to a file and name that.")
        if size > MAX_FILE_BYTES:
            raise InputError(
                f"{path} is {size / 1e6:.0f} MB, over the limit of {MAX_FILE_BYTES / 1e6:.0f} MB. "
                "Export fewer columns, or only the part of the test that you need."
            )
        return file.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be opened: {reason}. Check its name and permissions.") from None


def decode(data: bytes, name: str, encoding: str | None) -> tuple[str, str | None]:
    """The text, and the name of its code page if that had to be inferred."""
    for magic, what in _BINARY_FORMATS.items():
        if data.startswith(magic) and (b"\x00" in data[:4096] or magic == b"%PDF"):
            raise InputError(f"{name} is {what}, not text. Export or save it as CSV.")
    guessed = None
    chosen = next((codec for mark, codec in _BOMS if data.startswith(mark)), encoding) or _unicode_form(data)
    if chosen is None:
        chosen = guessed = code_pages(data)[0]
    try:
        text = data.decode(chosen, errors="replace" if guessed else "strict")
    except UnicodeError as error:
        raise InputError(
            f"{name} is not valid {chosen} text ({getattr(error, 'reason', error)}). Save it as UTF-8; "
            "for a data file, the option `encoding` can name the right encoding instead."
        ) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{name}: `encoding` is {chosen!r}, which is not a text encoding. Try utf-8, gbk or cp1252."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")  # loggers pad with NUL; DOS ends on Ctrl-Z
    head = text[:4096]
    if len(re.findall(r"[\x01-\x08\x0e-\x19]", head)) > 4 or ("\x00" in head and not re.search("[\r\n]", text)):
        raise InputError(f"{name} is a binary file, not text. Export or save it as CSV.")
    if "\x00" in text:  # within a number they stand for lost digits, so that must stay unreadable
        text = re.sub(r"(?<=[\d.-])\x00+(?=[\d.-])", "\ufffd", text).replace("\x00", "")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), guessed


def _unicode_form(data: bytes) -> str | None:
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        return None
    return "utf-8"
