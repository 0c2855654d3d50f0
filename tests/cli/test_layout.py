import io

import pytest

from rollsim.cli.layout import Phrases, Table, show, table_lines, text_lines

CASES = Table(
    ["Case", "Profit\nkEUR", "95% range\nkEUR"],
    [["joint", "1,672.6", "+1.2 to +22.7"], ["no-storage", "644.0", "-56.5 to +4.1"]],
)
SWEEP = Table(
    ["market.imbalance", "assets.store.pump_mw", "Account", "Mean"],
    [["es-dual", "10", "owner", "1.5"], ["es-dual", "20", "owner", "2.5"], ["penalty", "10", "owner", "3.5"]],
    name_columns=3,
)


@pytest.mark.parametrize("width", [34, 80, 200])
def test_a_table_that_fits_takes_only_the_room_that_it_needs(width):
    assert table_lines(CASES, width) == [
        "             Profit      95% range",
        "Case           kEUR           kEUR",
        "──────────────────────────────────",
        "joint       1,672.6  +1.2 to +22.7",
        "no-storage    644.0  -56.5 to +4.1",
    ]


def test_columns_move_closer_before_anything_else_gives_way():
    assert table_lines(CASES, 32)[3:] == ["joint      1,672.6 +1.2 to +22.7", "no-storage   644.0 -56.5 to +4.1"]


def test_figures_that_are_left_over_go_below_with_their_names():
    assert table_lines(CASES, 31) == [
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


def test_a_long_name_stands_above_its_figures():
    table = Table(["Strategy", "Profit"], [["strategies/mine.py:cautious", "12.5"], ["stochastic", "9.0"]])
    assert table_lines(table, 30)[2:] == ["strategies/mine.py:cautious", "              12.5", "stochastic     9.0"]


def test_a_key_that_does_not_fit_stands_above_the_rows_that_share_its_value():
    assert table_lines(SWEEP, 40) == [
        "assets.store.pump_mw  Account  Mean",
        "───────────────────────────────────",
        "market.imbalance = es-dual",
        "10                    owner     1.5",
        "20                    owner     2.5",
        "",
        "market.imbalance = penalty",
        "10                    owner     3.5",
    ]


def test_a_long_list_of_files_is_broken_between_files():
    table = Table(["data.files", "Account", "Mean"], [["[my data/2023.csv, my data/2024.csv]", "owner", "1"]], 2)
    assert table_lines(table, 32)[2:] == ["data.files = [my data/2023.csv,", "my data/2024.csv]", "owner       1"]


@pytest.mark.parametrize("table", [CASES, SWEEP, Table(["Stream", "a" * 22, "b" * 22], [["day-ahead", "1", "2"]])])
def test_every_cell_is_whole_and_every_line_fits_at_any_width(table):
    for width in range(30, 90):
        lines = table_lines(table, width)
        assert max(map(len, lines)) <= width
        assert all(any(cell in line for line in lines) for row in table.rows for cell in row)
        assert all(any(part in line for line in lines) for each in table.headings for part in each.split("\n"))


def test_a_name_that_is_wider_than_the_terminal_is_still_whole():
    assert table_lines(Table(["Account", "MW"], [["x" * 90, "7"]]), 80)[2:] == ["x" * 90, "          7"]


def test_wide_characters_take_two_columns():
    assert table_lines(Table(["Account", "MW"], [["風力", "7"]]), 80)[2] == "風力      7"


def test_a_table_without_rows_is_its_headings():
    assert table_lines(Table(["Account", "MW"], []), 80) == ["Account  MW", "───────────"]


@pytest.mark.parametrize(
    "whole",
    ["(1.2 to 22.7),", "2025-01-01 to 2025-12-31", "2025-03-30 22:00 UTC.", "“Sierra del Viento”", "joint-sell-only"],
)
def test_a_sentence_is_not_broken_inside_a_range_a_time_or_a_name(whole):
    assert text_lines(f"It is {whole} here", 12) == ["It is", whole, "here"]


def test_text_keeps_its_paragraphs_and_indents():
    assert text_lines("One.\n\n  price: 48 values", 12) == ["One.", "", "  price: 48", "  values"]


def test_a_path_with_spaces_stays_on_one_line():
    assert text_lines(Phrases(["Results are in", "my own results"]), 20) == ["Results are in", "my own results"]


def test_a_pipe_that_lacks_the_rule_gets_hyphens_and_no_styles(monkeypatch):
    pipe = io.TextIOWrapper(io.BytesIO(), encoding="cp1252", newline="\n")
    monkeypatch.setattr("sys.stdout", pipe)
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    table = Table(["Account", "MW"], [["[red]", "7"]])
    show([table, table, "Done."], Phrases(["Title"]))
    assert pipe.buffer.getvalue() == b"Title\n\n" + b"Account  MW\n-----------\n[red]     7\n\n" * 2 + b"Done.\n"
