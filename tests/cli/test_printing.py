import io
from pathlib import Path

import pandas as pd
import pytest

import rollsim
from rollsim.cli import main
from rollsim.cli.printing import show_result, show_table, show_text
from rollsim.reporting.cells import Column
from rollsim.reporting.headings import CASES as CASE_WORDS
from rollsim.reporting.result import Result
from tests.making import FARM, STORE, make_study, weather

STUDY = {"name": "Spain", "start": "2025-01-01", "end": "2025-12-31", "timezone": "Europe/Madrid"}
JOBS = {"series": "check", "ranking": "rank", "statistics": "sweep", "frontier": "plan"}
CASES = [
    Column("Case", "", ["joint", "no-storage"], is_name=True),
    Column("Profit", "kEUR", ["1,672.6", "644.0"]),
    Column("95% range", "kEUR", ["+1.2 to +22.7", "-56.5 to +4.1"]),
]
SWEEP = [
    *(Column(f"assets.store.key_{number}_mw", "", ["10", "20"], is_name=True) for number in range(6)),
    Column("data.files", "", ["[my data/2023.csv, b.csv]", "[my data/2024.csv, b.csv]"], is_name=True),
    Column("Mean", "kEUR", ["1.5", "2.5"]),
]


@pytest.fixture
def printed(capsys, monkeypatch, tmp_path):
    """Gives the lines that were printed at 80 columns, with single spaces, once it has checked that they fit."""
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.chdir(tmp_path)

    def lines():
        found = capsys.readouterr().out.splitlines()
        assert max(map(len, found)) <= 80
        return [" ".join(line.split()) for line in found]

    return lines


@pytest.fixture
def at_width(capsys, monkeypatch):
    """Gives the lines that a function prints at that width."""

    def lines(width, show, *arguments):
        monkeypatch.setenv("COLUMNS", str(width))
        show(*arguments)
        return [line.rstrip() for line in capsys.readouterr().out.splitlines()]

    return lines


def result_of(table, rows, **summary):
    head = {"job": JOBS[table], "study": STUDY | {"market": {"kind": "replay"}}, "synthetic": False, "notes": []}
    return Result(head | summary, {table: pd.DataFrame(rows)})


def test_check_keeps_a_long_series_name_and_its_dates_on_one_line(printed):
    start, end = (pd.Timestamp(year, 1, 1, tz="Europe/Madrid") for year in (2024, 2026))
    row = {"start": start, "end": end, "period_minutes": "15, 60", "unit": "EUR/MWh", "mean": 27216.61}
    rows = [row | {"column": "afrr_down_capacity_price", "gap_hours": 1.25}]
    show_result(result_of("series", rows, workload={"in_words": "It is small."}), None)
    assert "afrr_down_capacity_price 2024-01-01 2026-01-01 15, 60 EUR/MWh 27,216.61 1.25" in printed()


def test_a_ranking_keeps_a_long_strategy_and_a_wide_range_whole(printed):
    name = "strategies/iberian_portfolio.py:cautious_in_the_evening"
    row = {"strategy": name, "profit_eur": 1.25e9, "gain_eur": -2e6, "gain_low_eur": -3e6, "gain_high_eur": -1e6}
    show_result(result_of("ranking", [row | {"foresight_percent": 81.6}], baseline=name), Path("out"))
    assert {"[1] 1,250 -2,000 -3,000 to -1,000 81.6", f"[1] {name}"} <= set(printed())


def test_a_run_too_short_for_a_range_shows_one_dash(printed):
    row = {"strategy": "stochastic", "profit_eur": 9000, "gain_eur": -800}
    row |= {"gain_low_eur": float("nan"), "gain_high_eur": float("nan"), "foresight_percent": 96.1}
    show_result(result_of("ranking", [row], baseline="mine"), Path("out"))
    assert "stochastic 9.0 -800 - 96.1" in printed()


def test_a_sweep_keeps_its_keys_and_values_whole(printed):
    keys = {"assets.store.storage_mwh": 40, "market.imbalance": "es-single-dual"}
    row = keys | {"case": "perfect-foresight", "runs": 3, "mean": 3.3, "p10": 3.1, "p90": 3.5, "mean_npv_eur": -7e6}
    show_result(result_of("statistics", [row], varied=keys, statistics_of="arc_percent"), Path("out"))
    assert printed()[3:13] == [
        "assets.store.storage_mwh 40",
        "───────────────────────────────────────────",
        "market.imbalance es-single-dual",
        "Case perfect-foresight",
        "Runs 3",
        "Mean ARC, % 3.3",
        "ARC, 10th percentile, % 3.1",
        "ARC, 90th percentile, % 3.5",
        "Mean NPV, MEUR -7.00",
        "",
    ]


def test_a_plan_keeps_a_long_variant_and_every_figure(printed):
    row = {"variant": "a larger upper reservoir", "operation": "joint-sell-only", "beta": 0.5, "gain": "unresolved"}
    row |= {"expected_profit_eur": 12e6, "cvar_eur": 11e6, "gain_eur": 2e5, "penalty_eur": 3e5}
    row |= {"fresh_profit_eur": 10e6, "gap": 0.001, "changeable_gap": 0.012}
    show_result(result_of("frontier", [row]), Path("out"))
    lines = printed()
    assert lines[3] == "Variant a larger upper reservoir"
    assert lines[5:13] == [
        "Operation joint-sell-only",
        "β 0.5",
        "Expected profit, EUR 12,000,000",
        "CVaR, EUR 11,000,000",
        "Uplift, EUR +200,000?",
        "Penalty, EUR 300,000",
        "Profit out of sample, EUR 10,000,000",
        "Gap, % 0.10 (1.20)",
    ]


def test_a_comparison_of_billions_keeps_each_case_with_its_range(printed, tmp_path):
    study = make_study(tmp_path, {"farm": FARM, "store": STORE | {"investment_eur": 1e6}}, weather(3), history=2)
    result = rollsim.compare(study, {"agents.owner.strategy": "deterministic"}, workers=1)
    wide = {"profit_eur": 1.25e9, "gain_eur": 2e7, "gain_low_eur": -1e7, "gain_high_eur": 3e7}
    result.tables["comparison"] = result.comparison.assign(**wide)
    show_result(result, Path("out"))
    lines = printed()
    for case in CASE_WORDS.values():
        assert any(line.startswith(f"{case} 1,250 +20,000 -10,000 to +30,000") for line in lines)


def test_an_import_keeps_its_file_and_its_span_whole(printed):
    Path("meter.csv").write_text("time,farm_mw\n2024-01-15T10:00Z,1\n2024-01-15T11:00Z,3\n")
    with pytest.raises(SystemExit):
        main(["data", "import", "meter.csv", "--out", "my farm.csv"])
    assert printed()[:3] == [
        "my farm.csv: 2 periods of 60 minutes, starting from",
        "2024-01-15 10:00 UTC to 2024-01-15 11:00 UTC",
        "farm_mw: 2 values, mean 2",
    ]


@pytest.mark.parametrize("width", [34, 80, 200])
def test_a_table_that_fits_takes_only_the_room_that_it_needs(at_width, width):
    assert at_width(width, show_table, CASES) == [
        "             Profit      95% range",
        "Case           kEUR           kEUR",
        "──────────────────────────────────",
        "joint       1,672.6  +1.2 to +22.7",
        "no-storage    644.0  -56.5 to +4.1",
    ]


def test_columns_move_closer_before_anything_else_gives_way(at_width):
    assert at_width(32, show_table, CASES)[3:] == [
        "joint      1,672.6 +1.2 to +22.7",
        "no-storage   644.0 -56.5 to +4.1",
    ]


def test_figures_that_are_left_over_go_below_with_their_names(at_width):
    assert at_width(31, show_table, CASES) == [
        "             Profit",
        "Case           kEUR",
        "───────────────────",
        "joint       1,672.6",
        "no-storage    644.0",
        "",
        "                95% range",
        "Case                 kEUR",
        "─────────────────────────",
        "joint       +1.2 to +22.7",
        "no-storage  -56.5 to +4.1",
    ]


@pytest.mark.parametrize("table", [CASES, SWEEP])
def test_every_cell_is_whole_and_every_line_fits_at_any_width(at_width, table):
    for width in range(30, 110):
        lines = at_width(width, show_table, table)
        assert max(map(len, lines)) <= width
        assert all(any(cell in line for line in lines) for column in table for cell in column.cells)
        assert all(word in "".join(lines) for column in table for word in column.title.replace(".", " ").split())


def test_a_name_that_is_wider_than_the_terminal_is_still_whole(at_width):
    lines = at_width(80, show_table, [Column("Account", "", ["x" * 90], is_name=True), Column("", "MW", ["7"])])
    assert lines[2:] == ["[1]       7", "[1]", "x" * 90]


def test_wide_characters_take_two_columns(at_width):
    table = [Column("Account", "", ["風力"], is_name=True), Column("", "MW", ["7"])]
    assert at_width(80, show_table, table)[2] == "風力      7"


def test_a_table_without_rows_is_its_headings(at_width):
    table = [Column("Account", "", [], is_name=True), Column("", "MW", [])]
    assert at_width(80, show_table, table) == ["Account  MW", "───────────"]


@pytest.mark.parametrize(
    "whole",
    ["(1.2 to 22.7),", "2025-01-01 to 2025-12-31", "2025-03-30 22:00 UTC.", "“Sierra del Viento”", "joint-sell-only"],
)
def test_a_sentence_is_not_broken_inside_a_range_a_time_or_a_name(at_width, whole):
    assert at_width(12, show_text, f"It is {whole} here") == ["It is", whole, "here"]


def test_text_keeps_its_paragraphs_and_indents(at_width):
    assert at_width(12, show_text, "One.\n\n  price: 48 values") == ["One.", "", "  price: 48", "  values"]


def test_a_path_with_spaces_stays_on_one_line(at_width):
    path = "my own results"
    assert at_width(20, show_text, f"Results are in {path}", path) == ["Results are in", path]


def test_a_pipe_without_unicode_gets_plain_text_and_no_name_is_read_as_markup(monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", newline="\n")
    monkeypatch.setattr("sys.stdout", pipe)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    row = {"variant": "[red]:sun:[/]", "beta": 0, "gain_eur": 7, "gain": "resolved", "gap": 0, "changeable_gap": 0}
    show_result(result_of("frontier", [row], notes=["[b]a[/b] :sun:"]), None)
    text = pipe.buffer.getvalue().decode("ascii")
    assert not {"\x1b", "|"} & set(text)
    assert all(part in text for part in ("[red]:sun:[/]", "Beta", "-----", "Note: [b]a[/b] :sun:"))
