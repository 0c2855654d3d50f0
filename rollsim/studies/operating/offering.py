"""The job `offer`: a backtest that stops at one gate, on the data that was published by then."""

from collections.abc import Mapping, Sequence
from datetime import date
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from rollsim.agents.view import AFRR, DISPATCH, View
from rollsim.assets.asset import DIRECTIONS
from rollsim.assets.roles import Storage, with_role
from rollsim.assets.service import outages_of
from rollsim.base.errors import InputError
from rollsim.data.calendar import as_day
from rollsim.data.dataset import MAX_AGE_HOURS, AsOf, Dataset
from rollsim.data.settings import MARKET_CLOCK
from rollsim.markets.product import Gate
from rollsim.reporting.result import Result
from rollsim.simulation.simulation import GateId, Simulation, Snapshot
from rollsim.simulation.world import Decision
from rollsim.studies.cases import chosen_agent, stores_of
from rollsim.studies.jobs import Out, naming, produce, summary_head
from rollsim.studies.operating.awards import Awards
from rollsim.studies.operating.desk import Desk
from rollsim.studies.operating.expecting import Outcomes
from rollsim.studies.operating.gate_data import Timetable, data_at_gate
from rollsim.studies.operating.levels import level_mwh, present_levels, schedule_warnings
from rollsim.studies.operating.record import METERED, Files, Record, read_record
from rollsim.studies.running import notes_on, vet
from rollsim.studies.study import Source, Study, load_study

_COLUMNS = {"period": int, "start": str, "unit": str, "side": str, "mw": float, "price_eur_per_mwh": float}


def offer(
    study: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    day: date | str,
    gate: str = "day_ahead",
    awards: Files | None = None,
    units: str | Sequence[str] = (),
    level: float | Mapping[str, float] | None = None,
    max_age_hours: float = MAX_AGE_HOURS,
    out: Out = None,
) -> Result:
    """Make the offer of the study's own strategy for one delivery day, on the data that is published by the gate.

    The table `offer` has a row for each step, within OMIE's limits, and `expected` has the price forecast, the position
    and the stores' levels. Nothing is sent anywhere. `study`, `changes` and `out` are as for `run`.

    `gate` is `day_ahead`, `afrr` or an auction such as `intraday_1`. The later ones need the `awards` so far, as a
    table like that of `benchmark`, or as OMIE's files with the plant's `units`. A store starts the day at its
    `initial_mwh`, unless `level` gives its present level in MWh, and `awards` holds today's schedule too. Measured
    series may end up to `max_age_hours` before the gate. Older or missing data raises `InputError`.
    """
    loaded, delivery = load_study(study, changes), as_day("day", day)
    with loaded.fresh_modules():
        with naming(loaded):
            _require_real_market(loaded, delivery)
            owner = chosen_agent(loaded, loaded.settings.compare.owner, "compare.owner")
            job = _Offer(loaded, owner, delivery, gate, present_levels(loaded, owner, level), max_age_hours)
        record = None if awards is None else read_record(awards, units, loaded, owner)
        start = job.start(record)
        return produce(out, partial(job.make, start, record))


class _Offer:
    """One agent's offer at one gate. The simulation starts on the gate's own day if the present levels are given."""

    def __init__(
        self, study: Study, owner: str, day: date, gate: str, levels: Mapping[str, float], max_age_hours: float
    ) -> None:
        if not max_age_hours >= 0:
            raise InputError(f"--max-age-hours is {max_age_hours}. Give 0 or more.")
        self._stated, self._owner, self._levels, self._timetable = study, owner, levels, Timetable(study, day)
        self._gate = self._timetable.gate(gate)
        self._id, self._closes = (
            GateId(self._gate.name, day),
            self._timetable.time(self._gate, self._gate.closes_h, day),
        )
        self._study = study.without_outages().with_settings(start=self._closes.date() if levels else day, end=day)
        self._data = data_at_gate(self._study, self._timetable, AsOf(self._closes, max_age_hours, study.settings.start))
        self._world = vet(self._study, self._data)
        _require_todays_prices(self._data, day)
        self._awards: dict[str, Awards] = {}
        """What each of the owner's portfolios has won so far. It stays empty where the gate needs no awards."""

    def start(self, record: Record | None) -> Snapshot:
        """Return the start of the simulation, with what the owner has won at the gates that have closed."""
        world, calendar, day = self._world, self._data.calendar, self._id.day
        assert self._data.now is not None
        first = max(self._data.now, self._data.run.start) if self._closes.date() < day else self._data.run.start
        stop = calendar.period_at(day) if self._gate.product.opens_day else self._data.run.stop
        if first >= stop:
            return Snapshot()
        if record is None:
            needs = "--level needs the rest of today's schedule" if self._gate.product.opens_day else ""
            raise InputError(
                f"{needs or f'--gate {self._gate.name} needs the awards so far'}. Give --awards FILE, a table of time "
                f"and day_ahead_mw from {calendar.label(first)} to {calendar.label(stop)}."
            )

        def has_closed(gate: Gate, day: date) -> bool:
            return gate.seconds_at(gate.closes_h, day, calendar) < closes_s

        closes_s = self._gate.seconds_at(self._gate.closes_h, day, calendar)
        won: dict[tuple[str, GateId], Any] = {}
        for portfolio in (each for each in world.market.portfolios.values() if each.agent == self._owner):
            own = self._awards[portfolio.name] = Awards(record, world, portfolio, slice(first, stop))
            if any(mw.any() for mw in own.band_mw.values()) and AFRR not in world.market.books:
                raise InputError(f"{record.name} holds aFRR capacity, and market.afrr is false. Set it to true.")
            won |= own.by_gate(has_closed)
            own.earmark()
        return Snapshot(awards=won)

    def make(self, start: Snapshot, record: Record | None) -> Result:
        with threadpool_limits(1), naming(self._study):
            desks = self._stop_at_gate(start)
            outcomes = Outcomes(self._world, self._gate, desks)
            expected, margin = self._expected(desks, outcomes), outcomes.margin_eur()
        view, head = desks[0].view, summary_head("offer", self._study, self._data)
        limits = self._gate.product.price_limits(view.day, view.rules)
        code = {name: each for name, each in head["hashes"].items() if name in self._study.references().values()}
        levels = {
            name: {
                "start_mwh": level_mwh(store, desk.states[name]),
                "end_mwh": expected[f"{name}.level_end_mwh"].iloc[-1],
            }
            for desk in desks
            for name, store in with_role(desk.view.assets, Storage).items()
        }
        summary = head | {
            "hashes": {"the data at the gate": self._data.digest(), **code},
            "owner": self._owner,
            "offer": {
                "day": str(self._id.day),
                "gate": self._gate.name,
                "closes": f"{self._closes:%Y-%m-%d %H:%M}",
                "periods": len(view.times) // view.periods_per_product,
                "price_limits": [limits.floor, limits.cap],
                "expected_margin_eur": float(margin.mean),
                "margin_low_eur": float(margin.low),
                "margin_high_eur": float(margin.high),
                "levels": levels,
            },
            "largest_gap": self._world.largest_gap,
            "notes": [*self._notes(desks, record), *outcomes.notes, *notes_on(self._data, self._world)],
        }
        return Result.of(summary, {"offer": _steps_table(desks), "expected": expected})

    def _stop_at_gate(self, start: Snapshot) -> list[Desk]:
        """Simulate up to the gate, with no trades of the owner's but those of the start, and round its bids there."""
        world, gate = self._world, self._id
        traders = [trader for trader in world.traders if trader.portfolio.agent == self._owner]
        moment = gate.name, self._gate.periods(gate.day, world.calendar).start

        def decide(decision: Decision) -> Any:
            return decision.ask() if decision.moment == moment or decision.view.market == DISPATCH else []

        simulation = Simulation(world, start=start, deciders={each.portfolio.name: decide for each in traders})
        view = simulation.run_to(gate).view
        for name, mwh in self._levels.items():
            holder = world.market.grid.holders[name]
            holder.states = holder.states | {name: holder.states[name]._replace(level_mwh=mwh)}
            world.feed.published.revision += 1  # So that no plan of the morning is used again.
        bids = simulation.offers_at(gate)
        for trader in traders:
            world.take_notes(trader, view.periods.start)
        desks: list[Desk] = []
        for trader in (each for each in world.traders_in_turn() if each.portfolio.agent == self._owner):
            decision = Decision(trader, View(trader.context, gate.name, view.now, view.periods))
            desks.append(Desk(decision, bids[trader.portfolio.name], desks))
        return desks

    def _expected(self, desks: Sequence[Desk], outcomes: Outcomes) -> pd.DataFrame:
        """Tabulate the price forecast and, if that comes true, the position and each store's level."""
        view = desks[0].view
        _, low, high = outcomes.spread(outcomes.trade_price)
        columns = {"price": view.last_price, "price_low": low, "price_high": high}
        columns["position_mw"] = np.sum([it.view.position_mw + it.traded_mw(view.last_price) for it in desks], axis=0)
        if (later_mw := np.sum([desk.later_mw for desk in desks], axis=0)).any():
            columns["continuous_mw"] = later_mw
        if bands := [mw for desk in desks for mw in desk.view.band_mw.values()]:
            for side, direction in enumerate(DIRECTIONS):
                columns[f"afrr_{direction}_mw"] = np.sum(bands, axis=0)[side]
                columns[f"afrr_{direction}_capacity_price"] = view.band_forecast.price[side]
        for desk in desks:
            for name, delivered in desk.deliveries(view.last_price).items():
                if isinstance(desk.view.assets[name], Storage):
                    columns[f"{name}.level_end_mwh"] = np.array([each.level_end_mwh for each in delivered])
        return pd.DataFrame({"time": view.calendar.times[view.periods], **columns})

    def _notes(self, desks: Sequence[Desk], record: Record | None) -> list[str]:
        view, plants = desks[0].view, self._stated.settings.assets
        notes = [warning for desk in desks for warning in desk.warnings]
        minutes = view.periods_per_product * view.calendar.period_minutes
        if minutes != (due := self._gate.product.period.spains_minutes(view.day)):
            fix = 'Set market.trading_minutes = "es"' + (" and data.period_minutes = 15." if due < minutes else ".")
            notes.append(
                f"Warning: this market trades {due}-minute periods, and the offer has {minutes}-minute ones. {fix}"
            )
        if record and self._awards:
            notes += [it for desk in desks for it in schedule_warnings(desk, self._awards[desk.trader.portfolio.name])]
            notes += record.notes + record.unused(ignored=(f"{METERED}_mw", "_mwh", "_eur"))
        elif record:
            notes.append(f"Warning: {record.name} is not used, as no --level is given to go with today's schedule.")
        if stores_of(self._study, self._owner) and not self._levels:
            notes.append(
                "Storage is taken to start the delivery day at the study's initial level. Set that each day, or give "
                "--level with today's schedule."
            )
        return notes + [
            f"assets.{name}.forced_outages is left out, as its outages are drawn at random. Give a real outage as "
            "availability."
            for name, plant in plants.items()
            if outages_of(plant)
        ]


def _require_real_market(study: Study, day: date) -> None:
    if not (market := study.settings.market).regime.replays_prices:
        raise InputError(f'market.kind is {market.kind}, but an offer is for a real market. Set it to "replay".')
    if pd.Timestamp(day, tz=(clock := study.settings.timezone)) != pd.Timestamp(day, tz=MARKET_CLOCK):
        raise InputError(
            f'timezone is {clock}, but OMIE counts its periods from midnight in Spain. Set it to "{MARKET_CLOCK}", and '
            "give the clock of your own tables as data.timezone."
        )


def _require_todays_prices(data: Dataset, day: date) -> None:
    """Raise `InputError` if the day before delivery, on which the price forecast rests most, has a gap."""
    today = slice(data.calendar.period_at(day, -24), data.calendar.period_at(day))
    if len(missing := np.flatnonzero(np.isnan(data.column_with_gaps("price", "market")[today]))):
        raise InputError(
            f"price has no value at {data.calendar.label(today.start + int(missing[0]))}, and {len(missing)} in all "
            "are missing on the day before delivery. Add them."
        )


def _steps_table(desks: Sequence[Desk]) -> pd.DataFrame:
    """Build `offer.csv`. Its periods are the market's products, counted from the delivery day's first."""
    view, rows = desks[0].view, []
    size, before = view.periods_per_product, view.periods.start - view.calendar.period_at(view.day)
    for place in range(0, len(view.times), size):
        when = (before + place) // size + 1, view.times[place].isoformat(timespec="minutes")
        for (unit, side), by_period in (each for desk in desks for each in desk.offer.items()):
            rows += [(*when, unit, side, abs(step.mw), step.price) for step in by_period[place]]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
