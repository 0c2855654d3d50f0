import errno
import os

import pytest

import rollsim


@pytest.fixture
def fill_disk(monkeypatch):
    """After so many more files."""

    def fill(files):
        room = iter(range(files))

        def sync(_):
            if next(room, None) is None:
                raise OSError(errno.ENOSPC, "No space left on device")

        monkeypatch.setattr(os, "fsync", sync)

    return fill


@pytest.mark.parametrize("files", [0, 1])
def test_a_full_disk_leaves_nothing_of_an_example(tmp_path, fill_disk, files):
    fill_disk(files)
    with pytest.raises(rollsim.InputError, match="No space left"):
        rollsim.init(tmp_path)
    assert list(tmp_path.iterdir()) == []


def test_a_full_disk_leaves_an_imported_table_as_it_was(tmp_path, fill_disk):
    files = {"in.csv": "time,x\n2024-01-15T10:00Z,1\n2024-01-15T11:00Z,2\n", "out.csv": "earlier"}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    fill_disk(0)
    with pytest.raises(rollsim.InputError, match=r"out\.csv \(No space left"):
        rollsim.import_data(tmp_path / "in.csv", tmp_path / "out.csv")
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == files
