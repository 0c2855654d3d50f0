"""Ties a measured figure to the one that the README prints."""

import re
from pathlib import Path

import pytest

README = " ".join((Path(__file__).parents[1] / "README.md").read_text(encoding="utf-8").replace("*", "").split())


def headline(words, noise):
    """The figure in braces, which the README must print in those words.

    It is good to half of its last digit, plus the `noise` that the solver's choice among tied optima can make.
    """
    assert re.sub("[{}]", "", words) in README
    figure = re.search(r"{(.*)}", words)[1]
    return pytest.approx(float(figure), abs=0.5 * 10 ** -len(figure.partition(".")[2]) + noise)
