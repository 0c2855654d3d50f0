"""How caveats are ranked, and how money is rounded."""

import pytest

import rollsim
from rollsim.base.amounts import euros
from rollsim.cli.printing import show_result
from rollsim.reporting.caveats import ranked, without_keys


@pytest.mark.parametrize(
    ("eur", "text"),
    [
        (734_032, "0.73 MEUR"),
        (-13_436_801, "-13.4 MEUR"),
        (9_996_000, "10.0 MEUR"),
        (1.25e9, "1,250 MEUR"),
        (99_960, "0.10 MEUR"),
        (51_640, "51.6 kEUR"),
        (999.6, "1.0 kEUR"),
        (-0.2, "0 EUR"),
    ],
)
def test_a_sum_has_two_or_three_digits(eur, text):
    assert euros(eur) == text


def test_the_terminal_has_the_weightiest_notes_first_and_leaves_the_minor_ones_to_the_page(tmp_path, capsys):
    changes = {"end": "2025-01-01", "curves": None, "finance.discount_percent": 0.05}
    result = rollsim.value("project", changes, out=tmp_path, workers=1)
    result.summary["notes"].append("Something unusual happened.")
    caveats = ranked(result.summary)
    starts = ["finance.discount_percent is 0.05", "Something unusual", "The NPV rests on 1 day(s)"]
    assert all(note.startswith(start) for note, start in zip(caveats.first, starts, strict=True))
    assert [note[:20] for note in caveats.minor] == ["Spain's lower rates ", "owner planned its of"]
    show_result(result, tmp_path)
    printed, page = " ".join(capsys.readouterr().out.split()), (tmp_path / "report.html").read_text("utf-8")
    places = [printed.index(note) for note in [*caveats.warnings, *caveats.others]]
    assert places == sorted(places)
    assert "2 minor note(s) are in report.html" in printed
    assert ("planned its offers" in printed, "planned its offers" in page) == (False, True)
    show_result(result, None)
    assert "planned its offers" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("note", "plain"),
    [
        ("assets.bess never degrades. Set its fade_percent_per_year.", "“bess” never degrades."),
        ("assets.bess.forecast is simulated.", "The forecast of “bess” is simulated."),
        ("It loses 30% (market.penalty). So does assets.bess2.", "It loses 30%. So does “bess2”."),
        (
            "assets.bess.share_percent is 0.5. For 50%, write 50.",
            "assets.bess.share_percent is 0.5. For 50%, write 50.",
        ),
    ],
)
def test_the_first_screen_names_plants_and_gives_no_advice_on_keys(note, plain):
    assert without_keys(note, {"assets": {"bess": {}, "bess2": {}}}) == plain
