import pytest

from rollsim.base.errors import InputError
from rollsim.studies.content import parse_study
from rollsim.studies.study import load_study, parse_changes


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (r'files = ["a.csv", "C:\Users\ana\farm.csv"]', "line 2.* forward slashes"),
        (r'files = ["data\"]', "forward slashes"),
        (r'files = ["data\farm.csv"]', r"'data\\x0carm.csv' has a backslash .* forward slashes"),
        (r'typical_years = ["data\tmy.csv"]', "has a backslash .* forward slashes"),
        (r'strategy = "code\trader.py:offer"', "forward slashes"),
        (r"capacity_mw = 1,5 # as in C:\data", "numbers a decimal point"),
        ("a = " + "[" * 2000 + "]" * 2000, "more than 30 deep"),
        ("a = " + "{b = " * 400 + "1" + "}" * 400, "more than 30 deep"),
        ("a" + ".a" * 900 + " = 1", "more than 30 deep"),
    ],
    ids=range(9),
)
def test_bad_text_gets_one_line_with_the_advice_that_fits(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(f"[data]\n{text}\n")
    with pytest.raises(InputError, match=rf"study\.toml.*{message}") as error:
        load_study(tmp_path / "study.toml")
    assert "\n" not in str(error.value)


def test_windows_paths_that_are_written_rightly_are_kept():
    text = r"""
    name = "Two\nlines"
    files = ['C:\new\farm.csv', "C:\\new\\farm.csv"]
    """
    assert parse_study(text, "study")["files"] == [r"C:\new\farm.csv"] * 2
    assert parse_changes([r"agents.owner.strategy=C:\new\mine.py:offer"]) == {
        "agents.owner.strategy": r"C:\new\mine.py:offer"
    }


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        (r'data.files=["C:\Users\farm.csv"]', "forward slashes"),
        (r'data.files=["data\farm.csv"]', "forward slashes"),
        ("name=" + "[" * 2000, "more than 30 deep"),
        ("a." * 2000 + "a=1", "is not KEY=VALUE"),
    ],
    ids=range(4),
)
def test_a_change_gets_the_same_advice(assignment, message):
    with pytest.raises(InputError, match=message):
        parse_changes([assignment])
