"""The job `benchmark`: what a plant really earned, beside the study's strategy and perfect foresight."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from rollsim.assets.service import outages_of
from rollsim.base.errors import InputError
from rollsim.data.dataset import Dataset
from rollsim.data.settings import Series
from rollsim.markets.contracts import MarginContract, of_kind
from rollsim.reporting.result import Result
from rollsim.results.benchmark import ACTUAL, STRATEGY, benchmark_tables
from rollsim.results.comparison import foresight_notes, period_hours
from rollsim.studies.batch import Batch, Variant
from rollsim.studies.cases import FORESIGHT, chosen_agent
from rollsim.studies.jobs import Out, Progress, fingerprint, naming, produce_resumably, summary_head
from rollsim.studies.operating.record import ANY_BAND, ANY_INTRADAY, CONTINUOUS, Files, Record, read_record
from rollsim.studies.operating.settling import RESERVE_COLUMNS, Settlement
from rollsim.studies.running import vet
from rollsim.studies.study import Source, Study, load_study


def benchmark(
    study: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    actual: Files,
    units: str | Sequence[str] = (),
    out: Out = None,
    resume: bool = False,
    excel: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """Settle what a plant really did, and set that beside the study's strategy and perfect foresight.

    `actual` has `time` and `day_ahead_mw`, and any of `intraday_mw`, `metered_mw`, `afrr_up_mw`, `afrr_down_mw` and
    money in EUR. It may also be OMIE's `pdbc` and `phf` files, with the codes of the plant's `units`. The cases run on
    the study's days that the record covers, and in the markets that it has columns for.

    The table `comparison` has each case's profit and its gap to the record, and `months` and `days` break that down.
    `breaches` says where the record passes the plant's stated physics. The other arguments are as for `compare`.
    """
    loaded, batch = load_study(study, changes), Batch(workers, progress)
    with naming(loaded):
        if not (market := loaded.settings.market).regime.replays_prices:
            raise InputError(
                f'market.kind is {market.kind}, but a record is settled at real prices. Set it to "replay".'
            )
        if market.impact_per_mw:
            raise InputError(
                "market.impact_eur_per_mwh_per_gw is set, but recorded prices already hold the real plant's impact. "
                "Set it to 0."
            )
        owner = chosen_agent(loaded, loaded.settings.compare.owner, "compare.owner")
    record, notes = read_record(actual, units, loaded, owner), list[str]()
    with naming(loaded):
        loaded = _on_recorded_days(loaded, record, notes)
        loaded = _in_recorded_markets(loaded, data := batch.data(loaded), record, notes)
        vet(loaded, data, largest=loaded.with_operation(owner, "joint"))
    settlement = Settlement(loaded, data, owner, record)
    job = {} if out is None else fingerprint("benchmark", loaded, data) | {**record.hashes, "--unit": repr(units)}

    def work(checkpoints: Path | None) -> Result:
        settled = settlement.run()
        variants = {
            STRATEGY: Variant(loaded, data, f"Case {STRATEGY}"),
            FORESIGHT: Variant(loaded, data, FORESIGHT, owner),
        }
        said = [*notes, *settlement.notes, *record.notes, *record.unused()]
        return _compare(loaded, data, owner, {ACTUAL: settled} | batch.run([variants], checkpoints), record, said)

    return produce_resumably(out, resume, job, work, excel)


def _on_recorded_days(study: Study, record: Record, notes: list[str]) -> Study:
    """Return the study on those of its days that the record covers."""
    settings, (first, last) = study.settings, record.days(study.settings.timezone)
    start, end = max(first, settings.start), min(last, settings.end)
    if first > last:
        raise InputError(f"{record.name} covers no whole day from midnight in {settings.timezone}. Add to it.")
    if start > end:
        raise InputError(
            f"start and end are {settings.start} and {settings.end}, but {record.name} covers {first} to {last}. Add "
            f"--set start={first} --set end={last}."
        )
    if (start, end) != (settings.start, settings.end):
        notes.append(
            f"The record covers only {start} to {end} of the study's days, so every case starts there from "
            "the study's initial state."
        )
    if (start, end) != (first, last):
        notes.append(f"The record runs from {first} to {last}. Its days outside start and end are left out.")
    return study.with_settings(start=start, end=end)


def _in_recorded_markets(study: Study, data: Dataset, record: Record, notes: list[str]) -> Study:
    """Return the study without the markets that the record has no column for, and with those in which it traded."""
    market, switches = study.settings.market, dict[str, bool]()
    if not record.has(ANY_INTRADAY, "intraday_eur"):
        switches |= {key: False for key in ("intraday", "continuous") if getattr(market, key)}
    elif not (market.intraday or market.continuous or record.is_zero(ANY_INTRADAY)):
        if not record.is_zero(CONTINUOUS):
            switches["continuous"] = True
        if "intraday_price" in data:
            switches["intraday"] = True
        elif not switches:
            notes.append("The plant traded intraday, and the strategy cannot, as the data has no intraday_price.")
    if market.afrr and not record.has(ANY_BAND, *RESERVE_COLUMNS):
        switches["afrr"] = False
    elif not (market.afrr or record.is_zero(ANY_BAND)):
        switches["afrr"] = True
    notes += [
        f"The record has trades of market.{key}, so every case is given that market."
        if is_on
        else f"The record has no column for market.{key}, so no case trades there. Add one of zeros to keep it."
        for key, is_on in switches.items()
    ]
    if not switches:
        return study
    try:
        changed = study.changed({f"market.{key}": is_on for key, is_on in switches.items()})
        vet(changed, data)
    except InputError as error:
        reason = str(error).removeprefix(f"{study.label}: ").partition(", or set market.")[0].removesuffix(".")
        raise InputError(f"{record.name} has trades in a market that is therefore turned on. {reason}.") from error
    return changed


def _compare(
    study: Study, data: Dataset, owner: str, cases: dict[str, Result], record: Record, notes: Sequence[str]
) -> Result:
    settings, actual = study.settings, cases[ACTUAL]
    rated_mw = sum(settings.assets[name].range_mw[1] for name in settings.agents[owner].assets)
    tables = benchmark_tables(cases, owner, rated_mw) | {
        name: actual.tables.pop(name) for name in ("breaches", "not_simulated")
    }
    profit = tables["comparison"].set_index("case")["profit_eur"]
    drawn = [
        f"Warning: assets.{name}.forced_outages are drawn at random, and are not the plant's real ones. Remove that "
        "key, and give the real ones as availability."
        for name in settings.agents[owner].assets
        if outages_of(settings.assets[name])
    ]
    foreseen = [
        f"The strategy knows assets.{name}.availability in advance. Where that holds a trip, the plant's imbalance and "
        "penalties for it count in the gap."
        for name in settings.agents[owner].assets
        if isinstance(settings.assets[name].availability, Series)
    ]
    left_out = [
        f"contracts.{name} acts on a year's margin, so no case has it."
        for name in of_kind(settings.contracts, MarginContract)
    ]
    head = summary_head("benchmark", study, data)
    summary = head | {
        "hashes": head["hashes"] | dict(record.hashes),
        "owner": owner,
        "baseline": ACTUAL,
        "rated_mw": rated_mw,
        "largest_gap": max(case.summary["largest_gap"] for case in cases.values()),
        "notes": [
            *_breach_warnings(tables["breaches"], period_hours(actual), settings.timezone),
            *drawn,
            *notes,
            *foreseen,
            *left_out,
            *foresight_notes(profit),
            *cases[STRATEGY].summary["notes"],
        ],
    }
    return Result.of(summary, tables, cases)


def _breach_warnings(breaches: pd.DataFrame, period_h: float, zone: str) -> list[str]:
    """Say, for each plant, when and by how much the record passes its stated physics."""
    warnings = []
    for name, rows in breaches.groupby("asset", sort=False):
        size, local = rows["excess_mw"].abs(), rows["time"].dt.tz_convert(zone).dt.strftime("%Y-%m-%d %H:%M")
        warnings.append(
            f"Warning: the record breaks the stated physics of assets.{name} ({'; '.join(rows['limit'].unique())}) "
            f"in {len(rows):,} period(s), by {size.sum() * period_h:,.2f} MWh in all. The first is at "
            f"{local.iloc[0]}, and the largest is {size.max():,.2f} MW at {local.loc[size.idxmax()]}, local time. It "
            "is settled as recorded, and breaches.csv lists each. Check the plant's keys and its initial level."
        )
    return warnings
