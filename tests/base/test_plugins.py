import sys

import pytest

from rollsim.base.plugins import find_code

BESIDE = ["mine.py", "other.py", "rules/__init__.py", "rules/inner/__init__.py", "rules/inner/deep.py"]


@pytest.fixture
def folder(tmp_path):
    for name in [*BESIDE, "notes.txt", "venv/lib/installed.py", "plain/loose.py"]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text("")
    return tmp_path


def files_of(reference, folder):
    return sorted(find_code({"key": reference}, folder)["key"].files)


@pytest.mark.parametrize("reference", ["mine.py:strategy", "mine:strategy", "rules.inner.deep:strategy"])
def test_the_code_is_the_modules_and_packages_beside_the_named_one(folder, reference):
    assert files_of(reference, folder) == BESIDE


def test_a_named_module_counts_even_in_a_folder_that_is_no_package(folder):
    assert files_of("plain.loose:strategy", folder) == sorted([*BESIDE, "plain/loose.py"])


def test_of_installed_code_only_the_named_package_counts(tmp_path, monkeypatch):
    for name in ("my_rules/__init__.py", "my_rules/more.py", "unrelated/__init__.py", "single.py"):
        (tmp_path / "site-packages" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "site-packages" / name).write_text("")
    monkeypatch.syspath_prepend(tmp_path / "site-packages")
    assert files_of("my_rules:strategy", tmp_path) == ["my_rules/__init__.py", "my_rules/more.py"]


def test_the_running_script_counts_only_if_it_is_named_or_imported(folder, monkeypatch):
    monkeypatch.setattr(sys.modules["__main__"], "__file__", str(folder / "other.py"), raising=False)
    assert "other.py" not in files_of("mine.py:strategy", folder)
    assert "other.py" in files_of("other.py:strategy", folder)
    (folder / "mine.py").write_text("from other import LIMIT\n")
    assert "other.py" in files_of("mine.py:strategy", folder)


def test_a_package_that_links_back_to_itself_is_read_once(folder):
    (folder / "rules" / "again").symlink_to(folder / "rules")
    assert files_of("mine.py:strategy", folder) == BESIDE
