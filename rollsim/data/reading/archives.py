"""The files inside zip and gzip archives, within the limits on size."""

import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import PurePosixPath

from rollsim.base.errors import InputError
from rollsim.data.reading import limits

ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError, ValueError)


def unpack(content: bytes, name: str) -> Iterator[tuple[str, bytes]]:
    """The file itself, or each file in it. A member of a zip is named as `archive.zip/member`."""
    total = 0
    for count, (member, inner) in enumerate(_walk(content, name, depth=0)):
        total += len(inner)
        check_unpacked(total, name)
        check_count(count + 1, name)
        yield member, inner


def is_workbook(content: bytes) -> bool:
    try:
        return content.startswith(b"PK") and "xl/workbook.xml" in zipfile.ZipFile(io.BytesIO(content)).namelist()
    except ZIP_FAULTS:
        return False


def is_clutter(path: str) -> bool:
    """What operating systems and spreadsheets leave beside a user's files."""
    return any(
        part.startswith((".", "~$")) or part.lower() in ("__macosx", "thumbs.db", "desktop.ini")
        for part in PurePosixPath(path).parts
    )


def check_unpacked(size: int, name: str) -> None:
    if size > limits.UNPACKED_BYTES:
        raise InputError(f"{name} unpacks to more than the limit of {limits.UNPACKED_BYTES / 1e6:g} MB. Split it.")


def check_count(files: int, name: str) -> None:
    if files > limits.FILES:
        raise InputError(f"{name} holds more than the limit of {limits.FILES:,} files. Name only those with data.")


def _walk(content: bytes, name: str, depth: int) -> Iterator[tuple[str, bytes]]:
    is_gzip = content.startswith(b"\x1f\x8b")
    if not is_gzip and (not content.startswith((b"PK\x03\x04", b"PK\x05\x06")) or is_workbook(content)):
        yield name, content
        return
    if depth == limits.ARCHIVE_DEPTH:
        raise InputError(f"{name} is an archive inside {depth} others, above the limit. Unpack it first.")
    for member, inner in _members(content, name, is_gzip):
        limits.check_size(len(inner), f"{member}, once unpacked,")
        yield from _walk(inner, member, depth + 1)


def _members(content: bytes, name: str, is_gzip: bool) -> Iterator[tuple[str, bytes]]:
    try:
        if is_gzip:
            with gzip.open(io.BytesIO(content)) as file:
                yield name, file.read(limits.FILE_BYTES + 1)
            return
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if "mimetype" in archive.namelist():
                raise InputError(f"{name} is an OpenDocument file. Save it as xlsx or CSV.")
            members = [info for info in archive.infolist() if not info.is_dir() and not is_clutter(info.filename)]
            if not members:
                raise InputError(f"{name} is an archive with no files in it. Make or download it again.")
            check_count(len(members), name)
            check_unpacked(sum(info.file_size for info in members), name)
            for info in sorted(members, key=lambda info: info.filename):
                limits.check_size(info.file_size, f"{name}/{info.filename}, once unpacked,")
                with archive.open(info) as packed:
                    yield f"{name}/{info.filename}", packed.read(info.file_size)
    except ZIP_FAULTS as error:
        raise InputError(f"{name} is an archive that cannot be unpacked ({error}). Make it again.") from None
