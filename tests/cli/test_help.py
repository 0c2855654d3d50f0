import re

import pytest
import typer

from rollsim.cli import app, main


def commands(command, words=()):
    yield words
    for name, each in getattr(command, "commands", {}).items():
        yield from commands(each, (*words, name))


@pytest.mark.parametrize("words", list(commands(typer.main.get_command(app))), ids=" ".join)
def test_help_shows_no_value_after_a_flag(capsys, words):
    with pytest.raises(SystemExit, match="0"):
        main([*words, "--help"])
    shown = re.sub(r"\x1b\[[\d;]*m", "", capsys.readouterr().out)
    assert re.search(r"--help +Show this", shown)
    assert "bool" not in shown.lower()
