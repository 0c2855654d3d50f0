"""What to ask each publisher for. None of these requests has been sent to the live services."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta
from functools import partial
from zoneinfo import ZoneInfo

from rollsim.base.errors import RunError
from rollsim.data.fetch.client import KEY_HEADER, Client, Reply
from rollsim.data.publishers import esios_afrr
from rollsim.data.reading.zones import ENTSOE_CODES
from rollsim.data.settings import MARKET_CLOCK

_ENTSOE_LONGEST = timedelta(28)
"""It allows a month, counted from the start in UTC, and May in Madrid starts in April there."""
_TOO_MUCH = re.compile(rb"exceeds (the )?allowed (limit|maximum)|maximum allowed period")

Download = Callable[[Client, str, date, date], list[bytes]]
"""From a zone and the first and last market day to the replies that cover them, or to none if there is no data."""


@dataclass(frozen=True)
class Source:
    title: str
    address: str
    downloads: Mapping[str, Download]
    zones: tuple[str, ...] = ("es", "pt")
    key_variable: str = ""
    is_daily: bool = False
    """It is asked for a day at a time, and the others for a month."""
    pause_s: float = 0.2
    first_days: Mapping[str, date] = field(default_factory=dict)
    """For a download that is not asked for before some day."""


def day_start(day: date) -> datetime:
    return datetime.combine(day, time(), ZoneInfo(MARKET_CLOCK)).astimezone(UTC)


def _omie_prices(client: Client, zone: str, day: date, _: date) -> list[bytes]:
    """The highest version of the day's file. Older years may have only the report."""
    for version in (3, 2, 1):
        query = {"parents": "marginalpdbc", "filename": f"marginalpdbc_{day:%Y%m%d}.{version}"}
        if found := _file(client, client.get("/es/file-download", query)):
            return found
    report = f"AGNO_{day:%Y}/MES_{day:%m}/TXT/INT_PBC_EV_H_1_{day:%d_%m_%Y}_{day:%d_%m_%Y}.TXT"
    return _file(client, client.get(f"/sites/default/files/dados/{report}", {}))


def _ren_production(client: Client, zone: str, first: date, last: date) -> list[bytes]:
    """A market day starts at 23:00 on the day before in Lisbon."""
    query = {"startDateString": str(first - timedelta(1)), "endDateString": str(last), "culture": "pt-PT"}
    return _file(client, client.get("/service/download/csv/1354", query)) or _file(
        client, client.get("/service/exports/csv", {"country": "PT", "modelId": "1354", **query})
    )


def _esios(indicator: int, client: Client, zone: str, first: date, last: date) -> list[bytes]:
    """With no `time_trunc`, the values keep their own period. With it, the server would add up prices."""
    query = {"start_date": f"{first}T00:00:00", "end_date": f"{last}T23:59:59"}
    headers = {KEY_HEADER: client.key, "Accept": "application/json; application/vnd.esios-api-v1+json"}
    return [_body(client, client.get(f"/indicators/{indicator}", query, headers))]


def _entsoe(
    query: Mapping[str, str], area_keys: tuple[str, ...], client: Client, zone: str, first: date, last: date
) -> list[bytes]:
    start, end = day_start(first), day_start(last + timedelta(1))
    if end - start <= _ENTSOE_LONGEST:
        whole_query = {
            **query,
            **dict.fromkeys(area_keys, ENTSOE_CODES[zone]),
            "periodStart": f"{start:%Y%m%d%H00}",
            "periodEnd": f"{end:%Y%m%d%H00}",
            "securityToken": client.key,
        }
        reply = client.get("/api", whole_query)
        if b"No matching data found" in reply.body:
            return []
        is_full_page = "offset" in query and reply.body.count(b"<TimeSeries>") >= 100
        if first == last or not (is_full_page or _TOO_MUCH.search(reply.body)):
            return [_body(client, reply)]
    middle = first + (last - first) // 2
    halves = ((first, middle), (middle + timedelta(1), last))
    return [body for half in halves for body in _entsoe(query, area_keys, client, zone, *half)]


def _file(client: Client, reply: Reply) -> list[bytes]:
    """A missing file comes as 404, as an HTML page or as nothing."""
    if reply.status == 404:
        return []
    body = _body(client, reply)
    return [body] if body.strip() and not body.removeprefix(b"\xef\xbb\xbf").lstrip().startswith(b"<") else []


def _body(client: Client, reply: Reply) -> bytes:
    if reply.status != 200:
        said = " ".join(re.sub(r"<[^<>]*>", " ", reply.body[:5000].decode(errors="replace")).split())[-200:]
        raise RunError(f"{client.title} answered HTTP {reply.status} ({said}). Check the dates, or try again later.")
    return reply.body


_ESIOS_INDICATORS = {
    "imbalance_price_long": 686,
    "imbalance_price_short": 687,
    "balancing_energy": 762,
    "balancing_up_price": 10386,
    "balancing_down_price": 10387,
    "wind": 551,
    "wind_forecast": 1777,
    "solar": 1295,
    "solar_forecast": 1779,
    "demand": 1293,
    "demand_forecast": 1775,
    "intraday_price": 612,
    "intraday_price_2": 613,
    "intraday_price_3": 614,
    "continuous_price": 1727,
    **{column: int(indicator) for indicator, column in esios_afrr.COLUMNS.items()},
}
_ENTSOE_QUERIES = {
    "price": (
        {"documentType": "A44", "contract_MarketAgreement.type": "A01", "offset": "0"},
        ("in_Domain", "out_Domain"),
    ),
    "imbalance_prices": ({"documentType": "A85"}, ("controlArea_Domain",)),
    "wind": ({"documentType": "A75", "processType": "A16", "psrType": "B19"}, ("in_Domain",)),
    "wind_forecast": ({"documentType": "A69", "processType": "A01", "psrType": "B19"}, ("in_Domain",)),
    "solar": ({"documentType": "A75", "processType": "A16", "psrType": "B16"}, ("in_Domain",)),
    "solar_forecast": ({"documentType": "A69", "processType": "A01", "psrType": "B16"}, ("in_Domain",)),
    "demand": ({"documentType": "A65", "processType": "A16"}, ("outBiddingZone_Domain",)),
    "demand_forecast": ({"documentType": "A65", "processType": "A01"}, ("outBiddingZone_Domain",)),
}
SOURCES = {
    "omie": Source("OMIE", "https://www.omie.es", {"price": _omie_prices}, is_daily=True, pause_s=0.05),
    "ren": Source("REN", "https://datahub.ren.pt", {"production": _ren_production}, zones=("pt",)),
    "esios": Source(
        "ESIOS",
        "https://api.esios.ree.es",
        {name: partial(_esios, indicator) for name, indicator in _ESIOS_INDICATORS.items()},
        zones=("es",),
        key_variable="ESIOS_API_KEY",
        pause_s=2,
        first_days={esios_afrr.UP_PRICE: esios_afrr.SRS_START},
    ),
    "entsoe": Source(
        "ENTSO-E",
        "https://web-api.tp.entsoe.eu",
        {name: partial(_entsoe, *query) for name, query in _ENTSOE_QUERIES.items()},
        key_variable="ENTSOE_API_KEY",
    ),
}
