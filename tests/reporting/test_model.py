"""A project's workbook: what it stores, and what LibreOffice makes of it, as written and with other inputs."""

import math
import subprocess
import zipfile

import numpy as np
import openpyxl
import pytest
from openpyxl.formula.translate import Translator

import rollsim
from tests.curves.making import OWN, project, times, value
from tests.making import rows

NAME, CURVE, PLANT = "<r>=1+1</r>", "=2+2", '1+{HYPERLINK("x")}'
PPA = {"kind": "ppa", "assets": ["pv"], "share_percent": 70, "price_eur_per_mwh": 900, "years": 3}
TOLL = {"kind": "tolling", "assets": [PLANT], "eur_per_mw_year": 3e6, "share_percent": 50, "indexed": True}
LARGE = {
    "assets.pv.investment_eur": 9e7,
    "finance.paths.energy": [[1, 4], [5, 10], [9, 90]],
    "finance.build_years": 2,
    "finance.discount_percent": 6,
    "finance.inflation_percent": 2,
    "finance.capacity_eur_per_mw_year": 20_000,
    "finance.tax_rules": "es",
    "finance.depreciation_years": 4,
    "finance.dscr": {"contracted": 1.2, "merchant": 1.8},
    "finance.interest_percent": 9,
    "finance.dsra_months": 6,
}
"""A project whose interest and losses meet Spain's caps."""
FIGURES = (
    "npv_eur irr_percent equity_irr_percent nominal_irr_percent debt_eur gearing_percent min_dscr llcr payback_years"
)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A farm, and a battery that gets new cells on one curve and never wears out on the other."""
    folder = tmp_path_factory.mktemp("model")
    study = project(folder, {"2030": {2030: times(0.6)}, CURVE: {2030: OWN}}, years=12, name=NAME)
    battery = {"cost_eur_per_mwh": 60, "fade_percent_per_1000_cycles": 15, "replacement_eur_per_mwh": 1000}
    study["assets"][PLANT] = (
        study["assets"].pop("battery") | battery | {"lifetime_years": 9, "opex_eur_per_mw_year": 900}
    )
    study["agents"]["owner"]["assets"], study["contracts"] = ["pv", PLANT], {"ppa": PPA, "toll": TOLL}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("rollsim.studies.outlook.base_years", lambda start, end: {start.year: (start, end)})
        value(study, LARGE, out=folder / "out")
    return folder / "out"


def on_terms(stored, changes, out):
    return rollsim.load(rollsim.report(stored, changes, out=out).parent)


def cell(book, name):
    [(sheet, address)] = book.defined_names[name].destinations
    return book[sheet][address.replace("$", "")]


def row_of(sheet, label):
    return next(row for row in sheet.iter_rows() if row[0].value == label)


def figures(book):
    """Return the workbook's named figures, with NaN for a word such as `never`."""
    values = (cell(book, name).value for name in FIGURES.split())
    return [math.nan if isinstance(each, str) else each for each in values]


def expected(result, curve):
    return pytest.approx(rows(result.returns, curve=curve)[FIGURES.split()].iloc[0].tolist(), abs=0.01, nan_ok=True)


def every_cell(book):
    return {(sheet.title, each.coordinate): each for sheet in book for row in sheet.iter_rows() for each in row}


def test_the_stored_values_are_rollsims(stored):
    result, book = rollsim.load(stored), openpyxl.load_workbook(stored / "model.xlsx", data_only=True)
    assert book.sheetnames == ["Summary", "Inputs", "Revenue", "Statements", "Debt", "Monthly", "Notes"]
    assert result.repowerings["curve"].tolist() == [CURVE]
    assert figures(book) == expected(result, curve := cell(book, "curve").value)
    paid = [each.value for each in row_of(book["Debt"], "CFADS: the EBITDA less the tax paid")[4:]]
    assert paid == pytest.approx(rows(result.statements, curve=curve)["cfads_eur"].tolist(), abs=0.01)
    for label in ("Interest above the limit and the room", "Past losses used"):
        assert row_of(book["Statements"], label)[2].value > 1e6
    assert cell(book, "checks").value == "OK"
    assert row_of(book["Monthly"], "Total")[1].value == pytest.approx(
        result.cases["project"].accounts["day_ahead_eur"].sum()
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_they_are_rollsims_on_any_terms(stored, tmp_path, seed):
    choices = {
        "finance.tax_rules": ["es", "pt", None],
        "finance.tax_percent": [None, 31],
        "finance.dscr": [None, 1.1, 3],
        "finance.debt_percent": [0, 60, 95],
        "finance.build_years": [0, 3],
        "finance.depreciation_years": [None, 2, 20],
        "finance.interest_percent": [0, 14],
        "finance.paths.energy": [[[1, 0.1]], [[1, 0], [4, 0], [5, 60]], [[1, 150]]],
        "assets.pv.investment_eur": [1e5, 2e8],
        "assets.pv.opex_eur_per_mw_year": [None, 3e5],
        "curves.weights": [{CURVE: 1}],
    }
    random = np.random.default_rng(seed)
    result = on_terms(stored, {key: each[random.integers(len(each))] for key, each in choices.items()}, tmp_path)
    book = openpyxl.load_workbook(tmp_path / "model.xlsx", data_only=True)
    assert figures(book) == expected(result, cell(book, "curve").value)
    assert cell(book, "checks").value == "OK"


def test_it_keeps_a_modellers_habits(stored):
    book = openpyxl.load_workbook(stored / "model.xlsx")
    inputs = [cell(book, name) for name in ("curve", "discount_percent", "inflation_percent", "tax_percent")]
    assert [each.value for each in inputs][1:] == [6, 2, 25]
    assert {each.font.color.rgb for each in inputs} == {"FF0000FF"}
    for sheet in (book[name] for name in ("Revenue", "Statements", "Debt")):
        assert sheet.freeze_panes == "E5"
        for row in (row for row in sheet.iter_rows(min_row=5) if row[-1].value is not None):
            first, years = row[4], row[4:]
            assert row[1].value
            assert {each.number_format for each in years} == {first.number_format} != {"General"}
            if first.data_type == "f":
                moved = Translator(first.value, first.coordinate)
                assert [each.value for each in years] == [moved.translate_formula(each.coordinate) for each in years]
            else:
                assert {each.fill.fgColor.rgb for each in years} == {cell(book, "first_year").fill.fgColor.rgb}
    assert not any("vba" in name.lower() for name in zipfile.ZipFile(stored / "model.xlsx").namelist())


def test_a_users_text_stays_text(stored):
    cells = every_cell(openpyxl.load_workbook(stored / "model.xlsx")).values()
    assert {NAME, CURVE, PLANT, "2030"} <= {each.value for each in cells if each.data_type == "s"}
    formulas = " ".join(each.value for each in cells if each.data_type == "f")
    assert not any(text in formulas for text in ("1+1", "2+2", "HYPERLINK"))


def test_a_report_keeps_a_workbook_that_was_edited_and_makes_a_lost_one_again(stored, tmp_path):
    rollsim.report(stored, out=tmp_path)
    (tmp_path / "model.xlsx").write_bytes(b"mine")
    rollsim.report(tmp_path)
    assert (tmp_path / "model.xlsx").read_bytes() == b"mine"
    (tmp_path / "model.xlsx").unlink()
    rollsim.report(tmp_path)
    assert (tmp_path / "model.xlsx").read_bytes() == (stored / "model.xlsx").read_bytes()


def test_a_projects_tables_say_which_money_they_are_in(stored, tmp_path):
    rollsim.report(stored, out=tmp_path, excel=True)
    notes = " ".join(str(each.value) for each in openpyxl.load_workbook(tmp_path / "tables.xlsx")["Notes"]["A"])
    assert "statements and revenue, and the debt, are nominal" in notes
    assert "by period: What all the owner's plants earned, in real money" in notes


OTHER = {"tax_percent": 32, "discount_percent": 3.5}
EDITS = {
    "as written": {},
    "terms": OTHER | {"curve": CURVE},
    "more": {"inflation_percent": 5, "depreciation_years": None, "curve": 2030},
    "unpaid": {("Debt", "Principal repaid", 8): 0},
    "overdrawn": {("Inputs", "Capex", 3): 1e6},
}


@pytest.fixture(scope="module")
def recalculated(stored, libreoffice, tmp_path_factory):
    """Each edit as LibreOffice calculates it. Saving the edit drops every stored value."""
    folder = tmp_path_factory.mktemp("recalculated")
    for name, edits in EDITS.items():
        book = openpyxl.load_workbook(stored / "model.xlsx")
        for key, each in edits.items():
            edited = cell(book, key) if isinstance(key, str) else row_of(book[key[0]], key[1])[key[2]]
            edited.value = each
            edited.data_type = "s" if isinstance(each, str) else "n"
        book.save(folder / f"{name}.xlsx")
    command = [libreoffice, f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless"]
    subprocess.run([*command, "--convert-to", "xlsx", "--outdir", folder / "done", *folder.glob("*.xlsx")], check=True)
    return {name: openpyxl.load_workbook(folder / "done" / f"{name}.xlsx", data_only=True) for name in EDITS}


def test_libreoffice_finds_the_stored_values_and_follows_the_inputs(stored, recalculated, tmp_path):
    written = every_cell(openpyxl.load_workbook(stored / "model.xlsx", data_only=True))
    again = every_cell(recalculated["as written"])
    ours, theirs = (
        {at: it.value for at, it in each.items() if it.value not in (None, "")} for each in (written, again)
    )
    numbers = {at: each for at, each in ours.items() if isinstance(each, int | float)}
    assert len(numbers) > 1000
    assert theirs == ours | {at: pytest.approx(each, rel=1e-7, abs=1e-4) for at, each in numbers.items()}
    for book in recalculated.values():
        assert [at for at, each in every_cell(book).items() if each.data_type == "e"] == []

    taxed = on_terms(stored, {f"finance.{key}": each for key, each in OTHER.items()}, tmp_path / "terms")
    inflated = on_terms(stored, {"finance.inflation_percent": 5, "finance.depreciation_years": None}, tmp_path / "more")
    for name, result, curve in (("terms", taxed, CURVE), ("more", inflated, "2030")):
        own = rows(result.returns, curve=curve).iloc[0]
        assert figures(recalculated[name])[:2] == pytest.approx([own["npv_eur"], own["irr_percent"]], abs=0.01)
        assert abs(own["npv_eur"] - rows(rollsim.load(stored).returns, curve=curve)["npv_eur"][0]) > 1e6

    checks = {
        name: [cell(book, f"{each}_check").value for each in ("sources", "debt")] for name, book in recalculated.items()
    }
    assert [checks[name] for name in ("terms", "unpaid", "overdrawn")] == [["OK"] * 2, ["OK", "CHECK"], ["CHECK", "OK"]]
    assert recalculated["unpaid"]["Statements"]["C2"].value == "CHECK"
