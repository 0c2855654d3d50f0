import gzip
import io
import zipfile
from datetime import date

import pytest

from rollsim.base.errors import InputError
from rollsim.data.files import read_tables
from rollsim.data.importing import import_data
from rollsim.data.reading import limits
from rollsim.data.settings import DataSettings
from tests.data.publishers import made

MONDAY, TUESDAY = (made.marginal(date(2024, 5, day), [day] * 24).encode() for day in (13, 14))


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def tables(folder, *files, **settings):
    return read_tables(DataSettings(files=files, **settings), folder, "Europe/Madrid", {})


@pytest.mark.parametrize("entry", ["raw", "raw/", "raw/*", "r*/**/*.*"])
def test_folders_globs_and_archives_keep_names_relative(tmp_path, entry):
    (tmp_path / "raw").mkdir()
    (tmp_path / "raw/a.gz").write_bytes(gzip.compress(MONDAY))
    (tmp_path / "raw/b.zip").write_bytes(zipped(**{"day": TUESDAY, "__MACOSX/._day": b"\0"}))
    (tmp_path / "raw/.DS_Store").write_bytes(b"\0")
    found = {table.name: table.frame.price.mean() for table in tables(tmp_path, entry)}
    assert found == {"raw/a.gz": 13, "raw/b.zip/day": 14}


def test_a_later_version_of_an_omie_day_replaces_the_earlier(tmp_path):
    (tmp_path / "marginalpdbc_20240513.1").write_bytes(MONDAY)
    (tmp_path / "marginalpdbc_20240513.2").write_text(made.marginal(date(2024, 5, 13), [99] * 24))
    (table,) = tables(tmp_path, "marginal*")
    assert (table.frame.price.mean(), table.notes) == (99, ("it replaces marginalpdbc_20240513.1",))


def test_settings_for_a_meter_leave_a_clean_table_beside_it_alone(tmp_path):
    (tmp_path / "prices.csv").write_text("time,price\n2024-01-15T09:00:00Z,1.234\n2024-01-15T10:00:00Z,2.345\n")
    (tmp_path / "farm.csv").write_text("Fecha;farm\n15/01/2024 11:00;1.234\n15/01/2024 12:00;987\n")
    table = import_data(tmp_path, stamps="end", decimal=",")
    assert table.to_dict("list") == {"farm": [1234, 987], "price": [1.234, 2.345]}


def test_written_table_reads_back_the_same_and_never_replaces_an_input(tmp_path):
    (tmp_path / "day").write_bytes(MONDAY)
    out = tmp_path / "new/prices.csv"
    table = import_data(tmp_path / "day", out)
    assert out.read_text().startswith("time,price\n2024-05-12T22:00:00Z,13.0\n")
    assert import_data(out).equals(table)
    with pytest.raises(InputError, match="one of the files to read"):
        import_data(out, out)


@pytest.mark.parametrize("entry", ["absent.csv", "*.csv", ".", ""])
def test_an_entry_with_no_file_is_refused(tmp_path, entry):
    with pytest.raises(InputError, match="there is no such file"):
        tables(tmp_path, entry)


@pytest.mark.parametrize(
    ("limit", "value", "content", "message"),
    [
        ("FILE_BYTES", 100, MONDAY, "larger than the limit"),
        ("FILE_BYTES", 400, gzip.compress(MONDAY), "once unpacked, is larger than the limit"),
        ("UNPACKED_BYTES", 700, zipped(a=MONDAY, b=TUESDAY), "unpacks to more than the limit"),
        ("UNPACKED_BYTES", 700, zipped(a=gzip.compress(MONDAY), b=gzip.compress(TUESDAY)), "unpacks to more"),
        ("FILES", 1, zipped(a=MONDAY, b=TUESDAY), "limit of 1 files"),
        ("ARCHIVE_DEPTH", 1, zipped(a=zipped(b=MONDAY)), "archive inside 1 others"),
        ("CELLS", 100, MONDAY, "cells, above the limit"),
    ],
    ids=["file", "gzip", "zip", "nested", "count", "depth", "cells"],
)
def test_limits_are_kept(read, monkeypatch, limit, value, content, message):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("content", [zipped(a=MONDAY)[:-30], gzip.compress(MONDAY)[:-9]], ids=["zip", "gzip"])
def test_an_archive_that_is_cut_short_is_refused(read, content):
    with pytest.raises(InputError, match="cannot be unpacked"):
        read(content)
