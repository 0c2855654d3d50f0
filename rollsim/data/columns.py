"""From a heading as a person wrote it to a column's name and unit."""

import re
import unicodedata
from dataclasses import dataclass

PER_HOUR, PER_QUARTER = "EUR/MW/h", "EUR/MW/15min"
CAPACITY_PRICE_FACTORS = {PER_HOUR: 1.0, PER_QUARTER: 4.0}

_POWER = re.compile(r"(wind|demand|solar|pumping)(_forecast)?")
_ENERGY = ("balancing_up", "balancing_down", "frr_up", "frr_down", "afrr_up", "afrr_down", "gross_imbalance")
_TRANSLATIONS = {"precio": "price", "preco": "price"}
_PRICE_UNIT = re.compile(r"(?:^|_)(eur|euros?|c|c_eur|cents?|cts?|centimos)_(?:per_|por_)?([km])_?wh(?=_|$)")
_POWER_UNIT = re.compile(r"(?:^|_)(?:(?:en|em|in)_)?(?:([kmg])_?w(_?h)?(?=_|$)|w(h)?$)")
_CAPACITY_PRICE = re.compile(
    r"(?P<name>(?:\w+_)?capacity_price(?:_es|_pt)?)_(?:(?:en|em|in)_)?(?:eur|euros?)_(?:per_|por_)?(?P<size>[km])w"
    r"(?:_(?:per_|por_)?(?:(?P<hour>h|hr|hour|hora)|(?P<quarter>15_?min|qh|quarter(?:_hour)?)))?"
)
_SHARE = re.compile(r"afrr_(up|down)_share")
_SPEED_UNIT = re.compile(
    r"(?:^|_|(?<=speed))(?:(?:en|em|in)_)?(?:(?P<kmh>km_?(?:per_|p)?h(?:r|our)?|kph)|"
    r"(?P<mph>mp_?h|mi(?:les)?_(?:per_)?h(?:our)?)|knots?|kts|nudos|(?P<short>kn|kt|nos))(?=_|$)"
)
_OF_WIND = re.compile(r"wind|vi?ento|spe*d|vel|gust|anemo|^(ws|ff|vv?_)")
"""Without such a word, kN is a force and kt a mass."""
_QUANTITIES = {
    "price": r"price|precio|preco|eur",
    "speed": r"\w*speed\w*|velocidade?|vel|ws\d*m?|gusts?|rachas?|m_s|mps",
    "label": r"id|code|status|estado|flag|quality|calidad|unnamed|"
    r"^(year|ano|month|mes|day|dia|hour|hora|periodo?|cuarto|quarter)$",
    "other": r"temp\w*|t2m|dir|direc\w+|angle|share|factor|\w*flow|caudal|level|nivel|"
    r"pres\w+|\w*radia\w+|h?m3\w*|m2|sun",
    "power": r"\w*power|potencia|energ[iy]\w*|electricity|produc\w+|gene?ra\w+|output|consum\w+|demanda?|load|farm",
}
"""Words of a heading that tell what it measures."""
_TO_MEGA = {None: 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3}


@dataclass(frozen=True)
class Column:
    """What a heading says of its column: the name, and how to convert the values."""

    name: str
    factor: float = 1.0
    """From the heading's unit to MW, MWh, EUR/MWh, EUR/MW/h, m/s or a share of one."""
    per_hour: bool = False
    """The values are energies, to be divided by the period's hours."""
    has_unit: bool = False

    @property
    def is_converted(self) -> bool:
        return self.factor != 1 or self.per_hour


def plain(text: str) -> str:
    """Lower case, with no accents, and with underscores for everything but letters and digits."""
    letters = unicodedata.normalize("NFKD", text.replace("€", " eur ").casefold())
    return re.sub(r"[\W_]+", "_", "".join(c for c in letters if not unicodedata.combining(c))).strip("_")


def read_heading(heading: str) -> Column:
    """Power becomes MW, and so does energy, except in the market's energy columns and in names that end in `_mwh`."""
    words = plain(heading)
    if unit := _CAPACITY_PRICE.fullmatch(words):
        factor = CAPACITY_PRICE_FACTORS[PER_QUARTER if unit["quarter"] else PER_HOUR] / _TO_MEGA[unit["size"]]
        return Column(unit["name"], factor, has_unit=bool(unit["hour"] or unit["quarter"]))
    if _SHARE.fullmatch(words) and "%" in heading:
        return Column(words, 0.01, has_unit=True)
    if unit := _PRICE_UNIT.search(words):
        stem = _without(unit, words) or "price"
        factor = (1000 if unit[2] == "k" else 1) / (1 if unit[1].startswith("eur") else 100)
        return Column(_TRANSLATIONS.get(stem, stem), factor, has_unit=True)
    unit = _SPEED_UNIT.search(words)
    if unit and (not unit["short"] or _OF_WIND.search(words)):
        metres = 1000 if unit["kmh"] else 1609.344 if unit["mph"] else 1852
        return Column(f"{_without(unit, words) or 'speed'}_m_s", metres / 3600, has_unit=True)
    unit = _POWER_UNIT.search(words)
    if unit is None or words == "w":
        return Column(_TRANSLATIONS.get(words, words))
    stem, factor, is_energy = _without(unit, words) or "power", _TO_MEGA[unit[1]], bool(unit[2] or unit[3])
    if is_energy and {"price", *_TRANSLATIONS} & set(stem.split("_")):
        return Column(_TRANSLATIONS.get(stem, stem), 1 / factor, has_unit=True)
    if is_energy and (stem in _ENERGY or heading.strip().lower().endswith("_mwh")):
        return Column(f"{stem}_mwh", factor, has_unit=True)
    return Column(stem if _POWER.fullmatch(stem) else f"{stem}_mw", factor, is_energy, has_unit=True)


def quantity_of(heading: str) -> str:
    """One of power, which covers energy, price, speed, label and other. Empty if the heading does not tell."""
    column = read_heading(heading)
    if column.has_unit and unit_of(column.name) in ("MW", "MWh"):
        return "power"
    words = column.name if column.name.endswith("_m_s") else plain(heading)
    found = (quantity for quantity, pattern in _QUANTITIES.items() if re.search(rf"(^|_)({pattern})(_|$)", words))
    return next(found, "other" if re.search("[%°]|[(\\[]º", heading) else "")


def is_energy(name: str) -> bool:
    return name.endswith("_mwh") and not _PRICE_UNIT.search(name)


def is_capacity_price(name: str) -> bool:
    return name.split("_")[-2:] == ["capacity", "price"]


def unit_of(name: str) -> str:
    """Empty if the name does not tell."""
    if is_energy(name):
        return "MWh"
    if name.endswith("_mw") or _POWER.fullmatch(name):
        return "MW"
    if is_capacity_price(name):
        return PER_HOUR
    if _SHARE.fullmatch(name):
        return "share"
    if name.endswith("_m_s"):
        return "m/s"
    return "EUR/MWh" if "price" in name.split("_") else ""


def _without(unit: re.Match[str], words: str) -> str:
    return (words[: unit.start()] + words[unit.end() :]).strip("_")
