"""The manual's commands and code run, on the first days of each study.

`rollsim data` would reach the publishers, so tests/cli/test_data.py runs it against a local server. The two pages that
need a file of the user's are run there and in tests/data/test_typical.py.
"""

import os
import re
import shlex
import tomllib
from datetime import timedelta
from pathlib import Path

import pytest

import rollsim
from rollsim import testing
from rollsim.cli import main
from rollsim.studies import study
from tests import reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r'^```(sh|python|toml|csv)(?: title="(.*?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)


def steps_of(page):
    """Files to write, Python to run and rollsim commands, in the page's order."""
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            yield "file", (title, text)
        elif language == "python":
            yield "python", text
        elif language == "sh":
            lines = (shlex.split(line, comments=True) for line in text.replace("\\\n", " ").splitlines())
            yield from (("command", words[1:]) for words in lines if words[:1] == ["rollsim"] and words[1] != "data")


@pytest.fixture
def short_studies(monkeypatch):
    validate = study.StudySettings.model_validate

    def shorten(content):
        full = validate(content)
        forecast = content.get("forecast", {}) | {"scenarios": min(3, full.forecast.scenario_count)}
        if full.forecast.reduce_to or full.plan.variants:
            forecast["reduce_to"] = 3
        plan = content.get("plan", {}) | {"fresh_scenarios": min(3, full.plan.fresh_scenarios)}
        size = content.get("size", {}) | {"neighbours": "none"}
        start = full.start + timedelta(270 if full.curves and full.day_count > 270 else 0)  # Days like a whole year.
        end = min(full.end, start + timedelta(1))
        return validate(content | {"start": start, "end": end, "forecast": forecast, "plan": plan, "size": size})

    monkeypatch.setattr(study.StudySettings, "model_validate", shorten)
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


RUNNABLE = [
    pytest.param(page, marks=[] if page.name == "tutorial.md" else [pytest.mark.slow])
    for page in PAGES
    if page.name not in ("own-farm.md", "planned-plant.md") and list(steps_of(page))
]


@pytest.mark.usefixtures("short_studies", "short_base_years")
@pytest.mark.parametrize("page", RUNNABLE, ids=lambda page: page.name)
def test_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, step in steps_of(page):
        if kind == "file":
            Path(step[0]).write_text(step[1], encoding="utf-8")
        elif kind == "python":
            exec(compile(step, str(page), "exec"), names)
        else:
            with pytest.raises(SystemExit) as exit_:
                main(step)
            assert exit_.value.code == 0, step


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere_and_every_page_is_linked():
    linked, broken = set(), []
    for page in PAGES:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
            linked.add(target := Path(os.path.normpath(page.parent / path)) if path else page)
            if not target.exists() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []
    assert set(PAGES[1:]) <= linked


def test_every_file_that_a_page_names_exists():
    text = " ".join(page.read_text(encoding="utf-8") for page in PAGES)
    named = re.findall(r"\b(?:tests|examples|benchmarks)/[\w/.-]*\w", text)
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_the_sites_menu_has_every_page():
    menu = tomllib.loads((ROOT / "zensical.toml").read_text(encoding="utf-8"))["project"]["nav"]
    assert {ROOT / "docs" / name for name in re.findall(r"[\w/-]+\.md", str(menu))} == set(PAGES[2:])


def test_the_api_page_has_every_public_name():
    shown = re.findall(r"^::: (.*)", (ROOT / "docs/api.md").read_text(encoding="utf-8"), re.MULTILINE)
    assert {f"{module.__name__}.{name}" for module in (rollsim, testing) for name in module.__all__} <= set(shown)


def test_the_reference_is_what_the_code_says():
    assert reference.PATH.read_text(encoding="utf-8") == reference.reference(), "Run python -m tests.reference"
