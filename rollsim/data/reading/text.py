"""A user's file as text."""

import logging
import math
import re

from charset_normalizer import from_bytes

from rollsim.base.errors import InputError
from rollsim.data.reading import limits

_log = logging.getLogger("rollsim")
_NARROW = {"utf_8": "UTF-8", "cp1252": "WINDOWS-1252", "utf_16": "UTF-16"}
"""The library tries `utf_16` only after a byte-order mark, and a dash or a € after that mark has no zero byte."""
_WIDE = {"utf_16": "UTF-16", "utf_16_le": "UTF-16-LE", "utf_16_be": "UTF-16-BE", "utf_32": "UTF-32"}
_MISREAD_MARKS = "ï»¿", "ÿþ", "þÿ"
"""Byte-order marks as Windows-1252 shows them. A file that starts so breaks the encoding that it declares."""


def decode(content: bytes, name: str, notes: list[str] | None = None) -> str:
    """Return the text of a file in UTF-8, UTF-16 or Windows-1252, with plain line ends. Messages call it `name`.

    Any encoding but UTF-8 is reported in `notes`, or with none as a logged warning.
    """
    limits.check_size(len(content), name)
    # The library scores prose. Left to itself, it takes some short tables in UTF-8 for Windows-1252 or UTF-16.
    allowed, sample = (_WIDE, 512) if b"\0" in content[:8] else (_NARROW, 1)
    match = from_bytes(
        content, steps=1, chunk_size=sample, threshold=math.inf, cp_isolation=list(allowed), preemptive_behaviour=False
    ).best()
    if match is None or "\0" in (text := str(match)) or text.startswith(_MISREAD_MARKS):
        raise InputError(f"{name} is not text in UTF-8, UTF-16 or Windows-1252. Save it as text in UTF-8.")
    if (encoding := allowed[match.encoding]) != "UTF-8":
        note = f"it is not UTF-8, and is read as {encoding}; if accents or symbols look wrong, save it as UTF-8"
        if notes is None:
            _log.warning(f"{name}: {note}.")
        else:
            notes.append(note)
    text = text.replace("\ufeff", "").removesuffix("\x1a")
    return re.sub(r"\r{1,2}\n|\r", "\n", text) if "\r" in text else text
