import re
import shutil

import pandas as pd
import pytest

import rollsim
from rollsim.base.amounts import euros
from rollsim.reporting.headings import CASES
from tests.making import FARM, STORE, make_study, rows, weather, years_of_arbitrage

NAME = "</script><b>Año</b> & co"
FEW_DAYS = {"start": "2024-01-30", "end": "2024-02-02", "forecast.scenarios": 2}


@pytest.fixture(scope="module")
def compared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    study = make_study(folder, {"farm": FARM, "store": STORE}, weather(34), history=28, name=NAME)
    study["agents"] = {"a<i>b": study["agents"]["owner"] | {"strategy": "deterministic"}}
    rollsim.compare(study, out=folder / "out", workers=1)
    return folder / "out"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=quiet)


@pytest.fixture
def open_report(browser):
    """Fails the test on any console error or any request beyond the file itself."""
    page, faults = browser.new_page(viewport={"width": 390, "height": 800}), []
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda request: request.url.endswith("/report.html") or faults.append(request.url))

    def open_(folder):
        page.goto((folder / "report.html").as_uri())
        page.wait_for_function("() => [...document.querySelectorAll('.chart')].every((chart) => chart._fullLayout)")
        return page

    yield open_
    page.close()
    assert faults == []


@pytest.mark.slow
def test_the_pages_figures_equal_the_comparison(compared, open_report):
    page, table = open_report(compared), pd.read_csv(compared / "comparison.csv", index_col="case")
    shown = {
        row.split("\t")[0]: row.split("\t")[1:] for row in page.locator("#comparison-table tbody tr").all_inner_texts()
    }
    assert list(shown) == [CASES[case] for case in table.index]
    assert [float(cells[0]) for cells in shown.values()] == pytest.approx(list(table["profit_eur"] / 1e6), abs=0.0051)
    assert [float(cells[1]) for cells in shown.values()] == pytest.approx(list(table["gain_eur"] / 1e3), abs=0.051)
    steps = page.evaluate("() => document.getElementById('steps').data[0].customdata")
    foreseen = table["profit_eur"]["perfect-foresight"] - table["profit_eur"]["no-storage"]
    assert steps == pytest.approx([*table["recovered_eur"][["separate", "netted", "joint"]], foreseen], abs=1e-5)
    assert f"{euros(table['recovered_eur']['joint'])}" in page.inner_text("#answer")


def drawn(page, chart, name, key):
    return page.evaluate(f"() => document.getElementById('{chart}').data.find((each) => each.name == '{name}').{key}")


@pytest.mark.slow
def test_the_investments_charts_end_at_its_figures(compared, open_report):
    page, result = open_report(compared), rollsim.load(compared)
    npv_eur = rows(result.finance, case="joint")["npv_eur"][0]
    assert drawn(page, "cash", "Present value so far", "y")[-1] == pytest.approx(npv_eur / 1e6, abs=1e-4)
    assert drawn(page, "tornado", "Worse", "base") == pytest.approx(npv_eur / 1e6)
    assert drawn(page, "tornado", "Worse", "customdata") == pytest.approx(
        list(result.sensitivity["worse_npv_eur"] / 1e6), abs=1e-6
    )


@pytest.mark.slow
def test_the_years_are_drawn_and_a_part_year_is_marked(tmp_path, open_report):
    rollsim.compare(years_of_arbitrage(tmp_path), {"finance.debt_percent": 50}, out=tmp_path / "out", workers=1)
    page = open_report(tmp_path / "out")
    assert drawn(page, "years", "Energy", "x") == ["2020 (part)", "2021", "2022"]
    assert drawn(page, "years", "Mean", "y") == pytest.approx([7.3] * 3, abs=0.005)
    assert "like 2021 | like 2022" in drawn(page, "tornado", "Worse", "y")[0]
    assert "2020 (part)" in page.inner_text("#years-table")
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 390


@pytest.mark.slow
def test_choosing_a_day_changes_the_view(compared, open_report):
    page, prices = open_report(compared), pd.read_csv(compared / "joint" / "prices.csv")["day_ahead"]
    price = "() => document.getElementById('day').data.find((trace) => trace.name == 'Price').y.slice(0, 24)"
    page.fill("#first-day", "2024-01-30")
    assert page.evaluate(price) == list(prices[24:48])
    page.click("#later")
    assert page.evaluate(price) == list(prices[48:72])


@pytest.mark.slow
def test_names_stay_text_and_the_page_fits_a_phone(compared, open_report):
    page = open_report(compared)
    assert page.inner_text("h1") == NAME
    assert "a<i>b" in page.inner_text("main")
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 390


def benchmarked(out):
    """A desk that buys at night and sells in the evening, but not on 1 February, and was paid for restrictions."""
    times = pd.date_range("2025-01-29", "2025-02-02 23:00", freq="h", tz="Europe/Madrid")
    mw = (8 * (times.hour == 20) - 10 * (times.hour == 3)) * (times.day != 1)
    record = pd.DataFrame({"day_ahead_mw": mw, "restrictions_eur": 3.0}, times)
    return rollsim.benchmark("battery-2025", actual=record, out=out, workers=1)


@pytest.mark.slow
def test_each_of_the_days_that_cost_most_opens_in_the_day_viewer(tmp_path, open_report):
    days = benchmarked(tmp_path).days.sort_values("gap_eur", ascending=False)["day"].tolist()
    page = open_report(tmp_path)
    assert page.locator("#gap_days-table a").all_inner_texts() == days
    assert page.input_value("#first-day") == days[0]
    page.click(f"[data-day='{days[2]}']")
    assert {drawn(page, "day", name, "x[0]") for name in ("Delivered", "Strategy")} == {f"{days[2]} 00:00"}


ON_CURVES = {"start": "2025-09-30", "end": "2025-10-01", "finance.lifetime_years": 4, "finance.debt_years": 4}
LONG_LIFE = {"end": "2025-01-01", "curves": None}
OF_PROJECT = ["tornado", "equity_tornado", "day", "connection", "imbalance"]
JOBS = {
    "curves": (
        lambda out: rollsim.value("project", ON_CURVES, workers=1, out=out),
        ["revenue", "cash", "debt", "dscr", "prices", "curves", *OF_PROJECT],
    ),
    "value": (
        lambda out: rollsim.value("project", LONG_LIFE, workers=1, out=out),
        ["revenue", "cash", "debt", "dscr", *OF_PROJECT],
    ),
    "compare": (
        lambda out: rollsim.compare("hybrid", FEW_DAYS, workers=1, out=out),
        ["steps", "cash", "tornado", "recovered", "months", "streams", "day", "connection", "imbalance"],
    ),
    "battery": (
        lambda out: rollsim.compare("battery-2025", {"end": "2025-01-02"}, workers=1, out=out),
        ["cash", "tornado", "recovered", "day"],
    ),
    "run": (lambda out: rollsim.run("auction", FEW_DAYS, out=out), ["months", "streams", "day", "stack", "imbalance"]),
    "island": (lambda out: rollsim.run("gran-canaria", {"end": "2024-01-01"}, out=out), ["day", "stack"]),
    "hybrid": (
        lambda out: rollsim.run("hybrid", FEW_DAYS, out=out),
        ["months", "streams", "day", "connection", "imbalance"],
    ),
    "offer": (lambda out: rollsim.offer("battery-2025", day="2025-10-26", out=out), ["offer"]),
    "benchmark": (benchmarked, ["gap", "day"]),
    "rank": (
        lambda out: rollsim.compare("spain", FEW_DAYS, strategies=["deterministic", "stochastic"], workers=1, out=out),
        ["ranking", "day", "imbalance"],
    ),
    "plan": (
        lambda out: rollsim.plan("joint-day", {"forecast.reduce_to": 4, "plan.fresh_scenarios": 0}, out=out),
        ["frontier", "offers"],
    ),
    "size": (
        lambda out: rollsim.size(
            "portugal-tariff", {"end": "2024-01-06", "size.neighbours": "none"}, workers=1, out=out
        ),
        ["surface", "foresight", "cash", "tornado", "recovered", "day", "connection"],
    ),
    "sweep": (
        lambda out: rollsim.sweep("spain", FEW_DAYS, vary={"assets.store.pump_mw": [5, -1, 9]}, workers=1, out=out),
        ["sweep"],
    ),
}


MISPLACED = """() => {
  const box = (each) => each.getBoundingClientRect();
  const shown = (query, within = document) => [...within.querySelectorAll(query)].filter((each) => box(each).width);
  const isOutside = (a, b) => a.left < b.left - 1 || a.right > b.right + 1
    || a.top < b.top - 1 || a.bottom > b.bottom + 1;
  const overlap = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 2
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 4;
  const blocks = matchMedia("print").matches ? ".tile, .chart, .scroll, table" : ".tile, .chart, .scroll";
  const faults = shown(blocks).filter((each) => box(each).right > box(document.querySelector("main")).right + 1);
  faults.push(...shown(".tile").filter((each) => each.scrollWidth > each.clientWidth));
  for (const chart of shown(".chart")) {
    const texts = shown("text", chart);
    faults.push(...texts.filter((each) => isOutside(box(each), box(chart))));
    const level = texts.filter((each) => !/rotate\\((?!0|-90)/.test(each.getAttribute("transform")));
    faults.push(...level.filter((a) => level.some((b) => a !== b && overlap(box(a), box(b)))));
  }
  return faults.map((each) => `${each.closest("[id]").id}: ${each.textContent.slice(0, 40)}`);
}"""
"""Names what is cut off, and the labels of a chart that lie on each other."""
A4_PIXELS = 703, 1031
"""Inside its margins."""


def check_layout(page):
    """Check a page at a phone's width, at a laptop's and on paper, where its first screen must take one sheet."""
    assert page.evaluate(MISPLACED) == []
    page.set_viewport_size({"width": 1366, "height": 768})
    page.wait_for_function(
        "() => [...document.querySelectorAll('.chart')].every((each) => each._fullLayout.width > 1000)"
    )
    assert page.evaluate(MISPLACED) == []
    page.emulate_media(media="print")
    page.set_viewport_size(dict(zip(("width", "height"), A4_PIXELS, strict=True)))
    page.evaluate("() => { for (const each of document.querySelectorAll('details')) each.open = true; }")
    page.evaluate("() => dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate(MISPLACED) == []
    assert page.evaluate("() => document.getElementById('decision').getBoundingClientRect().height") < A4_PIXELS[1]
    page.evaluate("() => document.querySelectorAll('.chart').forEach(Plotly.purge)")
    page.evaluate("() => document.querySelectorAll('main > :not(#decision)').forEach((each) => each.remove())")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 1


@pytest.mark.slow
@pytest.mark.usefixtures("short_base_years")
@pytest.mark.parametrize("job", JOBS)
def test_every_job_writes_a_report(job, tmp_path, open_report):
    work, charts = JOBS[job]
    result = work(tmp_path)
    page = open_report(tmp_path)
    assert page.eval_on_selector_all(".chart", "(charts) => charts.map((chart) => chart.id)") == charts
    assert ("synthetic" in page.inner_text("#answer")) == result.summary["synthetic"]
    assert not re.search(r"assets\.|\d,\d{3},\d{3}", page.inner_text("#decision")) or job in ("plan", "sweep")
    assert ("No gap in the data was filled." in page.inner_text("main")) == (job != "sweep")
    assert list(result.figures()) == charts
    written = (tmp_path / "report.html").read_bytes()
    assert rollsim.report(tmp_path).read_bytes() == written
    check_layout(page)


def test_a_case_gets_a_report_when_asked(compared):
    assert not (compared / "joint" / "report.html").exists()
    assert "Any day" in rollsim.report(compared / "joint").read_text(encoding="utf-8")


def test_a_result_shows_in_a_notebook_and_gives_its_figures(compared):
    result = rollsim.load(compared)
    assert "The storage earned" in result._repr_html_()
    assert "<b>Año" not in result._repr_html_()
    assert len(result.figures()["day"].data[0].x) == 6 * 24


@pytest.mark.slow
def test_a_year_of_quarter_hours_is_under_ten_megabytes(tmp_path):
    apart = {"agents.owner.operation": "separate", "agents.owner.strategy": "deterministic"}
    rollsim.run("spain", apart | {"data.period_minutes": 15}, out=tmp_path)
    assert (tmp_path / "report.html").stat().st_size < 10e6
