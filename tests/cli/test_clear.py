import pytest
import typer
from typer.testing import CliRunner

from rollsim.base.errors import InputError
from rollsim.cli.data import clear
from rollsim.markets.clearing import auction

BOOK = """order,kind,side,period,price,mw,min_mw,fixed_eur,group
unit,scalable,sell,1,20,10,,100,
demand,simple,buy,1,200,30,,,
wind,simple,sell,1,0,0.1,,,
sun,simple,sell,1,0,0.2,,,
"""


@pytest.fixture
def run(tmp_path):
    def invoke(*options):
        app = typer.Typer()
        app.command()(clear)
        (tmp_path / "book.csv").write_text(BOOK)
        return CliRunner().invoke(app, [str(tmp_path / "book.csv"), *options], catch_exceptions=False)

    return invoke


def test_the_result_is_csv_on_standard_output(run):
    result = run()
    assert (result.exit_code, result.output) == (0, "period,price,mw\n1,200.0,10.3\n")


def test_the_periods_length_decides_whether_a_fixed_term_is_covered(run):
    assert run("--period-minutes", "3").stdout.endswith("1,200.0,0.3\n")


def test_the_date_and_the_options_set_the_limits(run):
    with pytest.raises(InputError, match=r"line 3: price is 200, beyond the limits of 0 to 180\.3"):
        run("--date", "2018-05-01")
    with pytest.raises(InputError, match="line 4: price is 0, beyond the limits of 5 to 300"):
        run("--date", "2018-05-01", "--price-floor", "5", "--price-cap", "300")


def test_a_result_that_is_not_proven_best_says_so(run, monkeypatch):
    search = auction.best_selection
    monkeypatch.setattr(auction, "best_selection", lambda *arguments: (*search(*arguments)[:2], 1234.5))
    assert "up to 1,234.50 EUR" in run().output
