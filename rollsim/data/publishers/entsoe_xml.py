"""Documents of ENTSO-E's API. They are parsed with no document type, and so with no entities."""

import re
from collections.abc import Iterator
from datetime import datetime
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from rollsim.base.errors import InputError
from rollsim.data.reading import limits
from rollsim.data.reading.content import NoValuesError, Reading, join_series
from rollsim.data.reading.periods import label, to_seconds
from rollsim.data.reading.zones import choose_area

INTERMEDIATE_NOTE = "it has intermediate values, which are used only where no final one is given"
_SOURCES = {"B19": "wind", "B18": "wind_offshore", "B16": "solar"}
_HORIZONS = {"A16": "", "A01": "_forecast", "A40": "_intraday_forecast"}
_SIDES = {"A04": "imbalance_price_long", "A05": "imbalance_price_short"}
_VALUE_TAGS = {
    "A44": "price.amount",
    "A65": "quantity",
    "A69": "quantity",
    "A75": "quantity",
    "A85": "imbalance_Price.amount",
}
_AREA_TAGS = ("in_Domain", "inBiddingZone_Domain", "outBiddingZone_Domain", "controlArea_Domain", "area_Domain")


def read(text: str, name: str, zone: str) -> Reading:
    try:
        root = fromstring(text, forbid_dtd=True)
        for element in root.iter():
            element.tag = element.tag.rpartition("}")[2]
        return _read_document(root, name, zone)
    except DefusedXmlException:
        raise InputError(
            f"{name} declares a document type or entities, which ENTSO-E never does. Remove them."
        ) from None
    except (ParseError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is XML that is cut short or damaged ({error}). Download it again.") from None


def _read_document(root: Element, name: str, zone: str) -> Reading:
    if root.tag.startswith("Acknowledgement"):
        reason = _text(root, "Reason/text")[:300]
        if "No matching data" in reason:
            raise NoValuesError(f"{name} is an empty reply of ENTSO-E (no matching data). Ask for other dates.")
        raise InputError(f"{name} is ENTSO-E's refusal of a request ({reason}). Download it again.")
    kind = _text(root, "type")
    if kind not in _VALUE_TAGS:
        raise InputError(
            f"{name} is XML of kind {root.tag} {kind}, which rollsim does not read. Use ENTSO-E's prices (A44), load "
            "(A65), wind forecast (A69), generation (A75) or imbalance prices (A85)."
        )
    every = root.findall("TimeSeries")
    area, notes = choose_area((_area(series) or _area(root) for series in every), zone, name)
    columns: dict[str, dict[int, dict[int, float]]] = {}
    total = 0
    for series in every:
        stem = _column(kind, _text(root, "process.processType"), series)
        if stem is None or (_area(series) or _area(root)) != area:
            continue
        if (currency := _text(series, "currency_Unit.name")) not in ("", "EUR"):
            raise InputError(f"{name} has prices in {currency}. Use prices in EUR.")
        for period in series.findall("Period"):
            start, length, slots = _extent(period, name)
            if (total := total + slots) > limits.RUN_PERIODS:
                raise InputError(f"{name} spans periods above the limit of {limits.RUN_PERIODS:,}. Ask for fewer.")
            for side, slot, value in _values(period, _VALUE_TAGS[kind], slots, _text(series, "curveType") == "A03"):
                for column in [stem] if stem else [_SIDES[side]] if side in _SIDES else _SIDES.values():
                    known = columns.setdefault(column, {}).setdefault(length, {})
                    if known.setdefault(at := start + slot * length, value) != value:
                        raise InputError(f"{name}: {column} has two values at {label(at)}. Download it again.")
    if every and not columns:
        raise InputError(f"{name} has no day-ahead price, load, wind, solar or imbalance price. Ask for one of those.")
    found = []
    for column, by_length in columns.items():
        finest = {at: value for length in sorted(by_length, reverse=True) for at, value in by_length[length].items()}
        found.append((column, np.array(list(finest)), np.array(list(finest.values()))))
    frame = join_series(found, name)
    if _text(root, "docStatus/value") == "A01":
        return Reading(frame, notes=(*notes, INTERMEDIATE_NOTE), intermediate=to_seconds(frame.index).tolist())
    return Reading(frame, notes=notes)


def _column(kind: str, process: str, series: Element) -> str | None:
    """None for a series that is not read, and empty for imbalance prices, where each point names its own side."""
    if kind == "A44":
        is_day_ahead = _text(series, "contract_MarketAgreement.type") in ("", "A01")
        is_main = _text(series, "classificationSequence_AttributeInstanceComponent.position") in ("", "1")
        return "price" if is_day_ahead and is_main else None
    if kind == "A85":
        return ""
    source = _text(series, "MktPSRType/psrType")
    if kind == "A75" and _text(series, "outBiddingZone_Domain.mRID"):
        return "pumping" if source == "B10" else None
    stem = "demand" if kind == "A65" else _SOURCES.get(source)
    return stem + _HORIZONS[process] if stem and process in _HORIZONS else None


def _extent(period: Element, name: str) -> tuple[int, int, int]:
    """The start and the length of a slot in seconds, and the number of slots."""
    resolution = _text(period, "resolution").replace("PT1H", "PT60M")
    if (minutes := re.fullmatch(r"PT(1|5|10|15|30|60)M", resolution)) is None:
        raise InputError(f"{name} has the resolution {resolution}. Ask for periods of an hour or less.")
    start, end = (
        int(datetime.strptime(_text(period, f"timeInterval/{tag}"), "%Y-%m-%dT%H:%M%z").timestamp())
        for tag in ("start", "end")
    )
    length = 60 * int(minutes[1])
    return start, length, max(0, (end - start) // length)


def _values(period: Element, tag: str, slots: int, repeats: bool) -> Iterator[tuple[str, int, float]]:
    """Under curve type A03, a point that would repeat the one before is left out."""
    sides: dict[str, dict[int, float]] = {}
    for point in period.findall("Point"):
        slot, value = int(_text(point, "position")) - 1, float(_text(point, tag))
        if not 0 <= slot < slots or not np.isfinite(value):
            raise ValueError(f"point {slot + 1} of {slots} is {value}")
        sides.setdefault(_text(point, "imbalance_Price.category"), {})[slot] = value
    for side, points in sides.items():
        given = sorted(points)
        for slot, following in zip(given, [*given[1:], slots], strict=True):
            yield from ((side, at, points[slot]) for at in range(slot, following if repeats else slot + 1))


def _area(element: Element) -> str:
    return next((area for tag in _AREA_TAGS if (area := _text(element, f"{tag}.mRID"))), "")


def _text(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()
