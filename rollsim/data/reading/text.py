"""A user's file as text."""

import codecs
import logging
import re

from rollsim.base.errors import InputError
from rollsim.data.reading import limits

_log = logging.getLogger("rollsim")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def decode(content: bytes, name: str, notes: list[str] | None = None) -> str:
    """Return the text of a file in UTF-8, UTF-16 or Windows-1252, with plain line ends. Messages call it `name`.

    Any encoding but UTF-8 is reported in `notes`, or with none as a logged warning.
    """
    limits.check_size(len(content), name)
    for encoding in _encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            if encoding != "utf-8":
                _report(encoding, name, notes)
            text = text.replace("\ufeff", "").removesuffix("\x1a")
            return re.sub(r"\r{1,2}\n|\r", "\n", text) if "\r" in text else text
    raise InputError(f"{name} is not text in UTF-8, UTF-16 or Windows-1252. Save it as text in UTF-8.")


def _report(encoding: str, name: str, notes: list[str] | None) -> None:
    note = f"it is not UTF-8, and is read as {encoding.upper()}; if accents or symbols look wrong, save it as UTF-8"
    if notes is None:
        _log.warning(f"{name}: {note}.")
    else:
        notes.append(note)


def _encodings(content: bytes) -> tuple[str, ...]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return (encoding,)
    head = content[:400]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) * 0.8:
            return (encoding,)
    return ("utf-8", "windows-1252")
