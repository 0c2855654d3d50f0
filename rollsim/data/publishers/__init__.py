"""Files as OMIE, ESIOS, REE, ENTSO-E and REN publish them, recognised by their content."""

import json
import re

from rollsim.base.errors import InputError
from rollsim.data.publishers import entsoe, esios, omie, ren
from rollsim.data.reading.cells import Grid
from rollsim.data.reading.content import NoValuesError, Reading
from rollsim.data.settings import DataSettings

_GRID_READERS = (omie.read_marginal, omie.read_report, entsoe.read_export, ren.read)


def read_document(text: str, name: str, settings: DataSettings) -> Reading | None:
    """XML or JSON, or None if the text is neither."""
    text = text.strip()
    if not text:
        raise NoValuesError(f"{name} is empty. If it is a download, the server sent nothing: fetch it again.")
    if text.startswith("<"):
        if re.search(r"<!doctype html|<(html|head|body|title|h1)\b", text[:2000], re.IGNORECASE):
            raise InputError(
                f"{name} is an HTML page, not data. Publishers send one when a file does not exist: check the date, "
                "and download it again."
            )
        return entsoe.read_xml(text, name, settings.zone)
    if wrapped := re.match(r"[\w.$]+\(\s*(?=\{)", text):
        text = text[wrapped.end() :].removesuffix(";").removesuffix(")")
    return _read_json(text, name, settings) if re.match(r"\{|\[\s*[\[{\]]", text) else None


def read_grid(grid: Grid, settings: DataSettings) -> Reading | None:
    """None if the cells are in no publisher's layout."""
    readings = (read(grid, settings.zone) for read in _GRID_READERS)
    return esios.read_export(grid, settings) or next(filter(None, readings), None)


def _read_json(text: str, name: str, settings: DataSettings) -> Reading:
    try:
        document = json.loads(text)
        if "indicator" in document:
            return esios.read_json(document["indicator"], name, settings)
        if "included" in document:
            return esios.read_apidatos(document["included"], name, settings)
        if "valoresHorariosGeneracion" in document:
            return esios.read_viewer(document["valoresHorariosGeneracion"], name, settings.zone)
        if not document or "errors" in document or "message" in document:
            why = document and (document.get("message") or document["errors"][0]["detail"])
            raise NoValuesError(f"{name} is an empty reply ({str(why)[:200]}). Ask for other dates.")
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(
            f"{name} is JSON that is cut short or damaged ({type(error).__name__}: {error}). Download it again."
        ) from None
    raise InputError(f"{name} is JSON, but not a reply of ESIOS or REE. Save your own table as CSV, xlsx or Parquet.")
