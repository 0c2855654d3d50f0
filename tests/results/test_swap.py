"""A result replaces another whole, whichever operation on the disk fails."""

import errno
import io
import os
import shutil
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import pytest

import rollsim
from rollsim.base.errors import RollsimError, RunError
from rollsim.reporting.result import load
from rollsim.results.folder import ResultFolder
from tests.making import FARM, make_study, weather
from tests.results.test_folder import made

OPERATIONS = [(os, name) for name in ("replace", "rename", "unlink", "rmdir", "mkdir", "fsync")] + [(io, "open")]


@contextmanager
def failing(monkeypatch, fails, fault=lambda: PermissionError(errno.EACCES, "Permission denied")):
    """`fails` is asked with each operation's number and arguments. Gives the list of those that it failed."""
    numbers, failed = count(), []

    def guarded(real):
        def operation(*arguments, **options):
            if fails(next(numbers), real.__name__, arguments):
                failed.append(real.__name__)
                raise fault()
            return real(*arguments, **options)

        return operation

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", lambda _: None)
        for module, name in OPERATIONS:
            patch.setattr(module, name, guarded(getattr(module, name)))
        yield failed


def contents(folder):
    """What a user sees there."""
    paths = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    return {path: (folder / path).read_bytes() for path in paths if not any(p.startswith(".") for p in path.parts)}


def saved(path, result):
    ResultFolder(path).save(result)
    (path / "joint" / "notes.txt").write_text("mine")
    return path


OLD, NEW = made(1.0, tables=["old"], cases=["joint", "netted"]), made(2.0, cases=["joint", "separate"])


@pytest.mark.parametrize("fault", [lambda: OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt])
@pytest.mark.slow
def test_each_operation_may_fail_and_the_folder_holds_the_old_result_or_the_new(tmp_path, monkeypatch, fault):
    old, new = contents(saved(tmp_path / "old", OLD)), contents(saved(tmp_path / "new", NEW))
    outcomes = set()
    for turn in count():
        with failing(monkeypatch, lambda *_: False):
            folder = ResultFolder(saved(tmp_path / str(turn), OLD))
        allowed = [new]
        try:
            with failing(monkeypatch, lambda number, *_, turn=turn: number == turn, fault) as failed:
                folder.save(NEW)
        except (RunError, KeyboardInterrupt):
            allowed.append(old)
        assert contents(folder.path) in allowed
        if not failed:
            break
        outcomes.add((failed[0], contents(folder.path) == new))
        with failing(monkeypatch, lambda *_: False):
            folder.save(NEW)
        assert contents(folder.path) == new
    assert outcomes >= {("replace", False), ("open", False), ("mkdir", False), ("unlink", True), ("rmdir", True)}


@pytest.mark.slow
def test_each_operation_of_a_whole_rerun_may_fail(tmp_path, monkeypatch):
    study = make_study(tmp_path, {"farm": FARM}, weather(2))
    again, out = {"assets.farm.capacity_mw": 20}, tmp_path / "out"
    rollsim.run(study, again, out=tmp_path / "new")
    rollsim.run(study, out=out)
    shutil.copytree(out, tmp_path / "old")
    old, new = contents(out), contents(tmp_path / "new")
    monkeypatch.setattr("rollsim.simulation.checkpoint.GRACE_S", 1e9)
    for turn in count():
        seen = count()

        def fails(_, name, arguments, turn=turn, seen=seen):
            is_ours = name != "open" or str(arguments[0]).startswith(str(out))
            return is_ours and next(seen) == turn

        allowed = [new]
        try:
            with failing(monkeypatch, fails) as failed:
                rollsim.run(study, again, out=out)
        except RollsimError:
            allowed.append(old)
        assert contents(out) in allowed
        if not failed:
            break
        shutil.rmtree(out)
        shutil.copytree(tmp_path / "old", out)
    assert turn > 50


def test_a_file_that_a_spreadsheet_holds_is_named_and_both_results_are_kept(tmp_path, monkeypatch):
    out = saved(tmp_path / "out", OLD)
    before, held = contents(out), out / "netted" / "accounts.csv"
    for kept in (tmp_path / "out-new", tmp_path / "out-new-2"):
        with (
            failing(monkeypatch, lambda _, name, arguments: name != "open" and held in map(Path, map(str, arguments))),
            pytest.raises(RunError) as error,
        ):
            ResultFolder(out).save(NEW)
        assert str(error.value) == (
            f"Cannot write to {held} (Permission denied). If a program has that file open, close it. {out} is as it "
            f"was, and the new result is kept in {kept}."
        )
        assert contents(out) == before
        assert load(kept).cases["separate"].summary["profit_eur"] == 2


def test_a_disk_that_stays_broken_leaves_no_summary_among_mixed_files(tmp_path, monkeypatch):
    old, finished = contents(saved(tmp_path / "old", OLD)), set()
    for allowed in count():
        moves = count()
        with failing(monkeypatch, lambda *_: False):
            folder = ResultFolder(saved(tmp_path / str(allowed), OLD))
        with failing(monkeypatch, lambda _, name, __, n=allowed, moves=moves: name == "replace" and next(moves) >= n):
            try:
                folder.save(NEW)
                break
            except RunError:
                finished.add(folder.is_finished)
        assert not folder.is_finished or contents(folder.path) == old
        folder.save(NEW)
        assert load(folder.path).summary["profit_eur"] == 2
    assert finished == {True, False}
