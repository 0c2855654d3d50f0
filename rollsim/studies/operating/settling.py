"""The case `actual`: a plant's record, cleared and settled by the code that settles a backtest."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd

from rollsim.agents.view import DISPATCH
from rollsim.assets.portfolio import Portfolio
from rollsim.base.arrays import Floats
from rollsim.data.dataset import Dataset
from rollsim.markets.imbalance import ImbalancePrices
from rollsim.markets.periods import SETTLEMENT
from rollsim.markets.settlement import settle_imbalances
from rollsim.reporting.result import Result
from rollsim.results.ledger import ACTIVATION_LINE, BAND_LINE, BAND_PENALTY_LINE, CHARGE_COLUMNS, SOLD_COLUMNS
from rollsim.simulation.simulation import Simulation, Snapshot
from rollsim.simulation.world import Decision
from rollsim.studies.assembly import assemble
from rollsim.studies.operating.awards import Awards
from rollsim.studies.operating.metering import Meter, Metering
from rollsim.studies.operating.record import ACTIVATED, DAY_AHEAD, METERED, Record
from rollsim.studies.operating.splitting import split_meter
from rollsim.studies.running import build_result
from rollsim.studies.study import Study

RESERVE_COLUMNS = BAND_LINE.column, BAND_PENALTY_LINE.column, ACTIVATION_LINE.column


class Settlement:
    """Settles the owner's record in a study's market. Nothing is cut to a plant's physics or to a market's cap."""

    def __init__(self, study: Study, data: Dataset, owner: str, record: Record) -> None:
        self.notes: list[str] = []
        """What was assumed in settling the record."""
        self._record, self._data, self._where = record, data, (data.calendar, data.run)
        self._study = self._without_caps(study, owner)
        with self._study.fresh_modules():
            self._world = world = assemble(self._study, data)
        self._portfolios = [each for each in world.market.portfolios.values() if each.agent == owner]
        self._plants = [name for each in self._portfolios for name in each.assets]
        self._awards = {each.name: Awards(record, world, each, data.run) for each in self._portfolios}
        self._money = record.money(self._plants, data.calendar)
        simulated = set(world.records.ledger.columns) - set(() if study.settings.market.afrr else RESERVE_COLUMNS)
        self._apart = sorted({column for _, column in self._money} - simulated)
        """The columns of money that rollsim does not simulate."""
        self._ordered_mw = {each.name: self._ordered_apart(each) for each in self._portfolios}
        """The energy that goes with that money, which is no imbalance."""
        self._metering = Metering(world.market, meters := self._read_meters())
        self._metered = {name for meter in meters for name in meter.plants}
        self._is_schedule = any(meter.is_schedule for meter in meters)

    def run(self) -> Result:
        """Simulate the record, and return its result with the tables `breaches` and `not_simulated`."""
        world, won = self._world, {key: it for each in self._awards.values() for key, it in each.by_gate().items()}
        for trader in (each for each in world.traders if each.portfolio in self._portfolios):
            trader.needs_forecasts = not self._metered >= trader.portfolio.assets.keys()
            if trader.needs_forecasts:
                self._awards[trader.portfolio.name].earmark()
                trader.context.position.add("ordered", slice(None), self._ordered_mw[trader.portfolio.name])
        world.physics, deciders = self._metering.deliver, {each.name: self._decide for each in self._portfolios}
        with self._study.fresh_modules():
            Simulation(world, start=Snapshot(awards=won), deciders=deciders, has_journal=False).run()
        self._enter_energy()
        self._enter_money()
        result = build_result(self._study, self._data, world)
        tables = {"breaches": self._metering.breaches(), "not_simulated": self._not_simulated()}
        return Result.of(result.summary, result.tables | tables)

    def _decide(self, decision: Decision) -> Any:
        """Trade nothing beyond the record. The study's strategy sets the plants that have no meter."""
        if decision.view.market != DISPATCH:
            return []
        return decision.ask() if decision.trader.needs_forecasts else {}

    def _without_caps(self, study: Study, owner: str) -> Study:
        """Return the study with no ban on buying and no cap on band, and with one account if the record has one."""
        agent, market = study.settings.agents[owner], study.settings.market
        trades_apart = agent.operation in ("separate", "netted") and len(agent.assets) > 1
        if not (trades_apart and self._record.has_each(DAY_AHEAD, agent.assets)):
            study = study.with_operation(owner, "joint")
            if trades_apart:
                self.notes.append(
                    "The record gives the plants' position together, so it is settled as one account, while the "
                    f"strategy runs them apart. Give each its own columns, such as {agent.assets[0]}_day_ahead_mw."
                )
        rules = market.reserve.model_copy(update={"most_mw": 1e6, "symmetric": False})
        return study.with_settings(market=market.model_copy(update={"reserve": rules})) if market.afrr else study

    def _recorded_mw(self, quantity: str, portfolio: Portfolio) -> Floats | None:
        """Return a portfolio's own MW of that name. A column that names no plant is the first portfolio's."""
        whole = self._record.of_owner(quantity, *self._where) if portfolio is self._portfolios[0] else None
        return self._record.total(quantity, portfolio.assets, *self._where) if whole is None else whole

    def _ordered_apart(self, portfolio: Portfolio) -> Floats:
        given = (self._recorded_mw(column.removesuffix("_eur"), portfolio) for column in self._apart)
        return sum((mw for mw in given if mw is not None), np.zeros(len(self._data.calendar)))

    def _schedule_mw(self, portfolio: Portfolio) -> Floats:
        awards = self._awards[portfolio.name]
        return awards.day_ahead_mw + awards.intraday_mw + self._ordered_mw[portfolio.name]

    def _read_meters(self) -> list[Meter]:
        """Return each plant's own meter, and one for the others together. Without one, a schedule may stand in."""
        plants = self._plants
        own = {name: mw for name in plants if (mw := self._record.of_plant(METERED, name, *self._where)) is not None}
        meters, rest = [Meter([name], mw) for name, mw in own.items()], [name for name in plants if name not in own]
        if (total := self._record.of_owner(METERED, *self._where)) is not None and rest:
            meters += split_meter(self._world.market, Meter(rest, total - sum(own.values())))
            if len(rest) > 1:
                has_band = any(each.is_inferred for each in meters) and self._study.settings.market.afrr
                self.notes.append(
                    f"One meter covers {' and '.join(rest)}, so each plant's part and the storage's level are inferred"
                    f"{', and aFRR capacity counts as held' if has_band else ''}. Give each its own, such as "
                    f"{rest[-1]}_metered_mw."
                )
        else:
            meters += [meter for each in self._portfolios for meter in self._stand_in(each, own.keys())]
        schedules = {tuple(each.assets): self._schedule_mw(each) for each in self._portfolios}
        return [meter._replace(schedule_mw=schedules.get(tuple(meter.plants))) for meter in meters]

    def _stand_in(self, portfolio: Portfolio, metered: Collection[str]) -> list[Meter]:
        """Return the schedule as the meter of flexible plants that have none, and say what is assumed."""
        if not (rest := [name for name in portfolio.assets if name not in metered]):
            return []
        lacks = f"The record has no metered_mw for {' and '.join(rest)}, so"
        if len(rest) == len(portfolio.assets) and all(plant.is_flexible for plant in portfolio.assets.values()):
            self.notes.append(f"{lacks} the schedule is taken as delivered, with no imbalance.")
            own = {name: mw for name in rest[1:] if (mw := self._awards[portfolio.name].schedule_mw(name)) is not None}
            others = [name for name in rest if name not in own]
            return [
                Meter(others, self._schedule_mw(portfolio) - sum(own.values()), is_schedule=True),
                *(Meter([name], mw, is_schedule=True) for name, mw in own.items()),
            ]
        self.notes.append(f"{lacks} the study's strategy delivers the recorded position, on the weather in the data.")
        return []

    def _enter_energy(self) -> None:
        """Put the record's own MWh into the accounts, and settle the imbalance that they leave."""
        records, market, period_h = self._world.records, self._world.market, self._data.calendar.period_h
        price, columns = np.nan_to_num(records.prices["day_ahead"]), {column for _, column in self._money}
        has_activation = ACTIVATION_LINE.column in columns - set(self._apart) and not self._is_schedule
        for name, account in self._accounts().items():
            own = [each for each in self._portfolios if each.account == name]
            awards = [self._awards[each.name] for each in own]
            account["day_ahead_mwh"][:] = period_h * np.sum([each.day_ahead_mw for each in awards], axis=0)
            account["intraday_mwh"][:] = period_h * np.sum([each.intraday_mw for each in awards], axis=0)
            account["day_ahead_eur"][:] = account["day_ahead_mwh"] * price
            account["intraday_eur"] += period_h * np.sum([each.unpriced_mw for each in awards], axis=0) * price
            activated = [
                mw for each in own if has_activation and (mw := self._recorded_mw(ACTIVATED, each)) is not None
            ]
            if activated:
                account["balancing_mwh"][:] = period_h * np.sum(activated, axis=0)
            ordered_mwh = period_h * np.sum([self._ordered_mw[each.name] for each in own], axis=0)
            account["imbalance_mwh"][:] = account["metered_mwh"] - ordered_mwh - sum(account[it] for it in SOLD_COLUMNS)
        for day in self._world.days:
            periods, netted = (
                self._data.calendar.periods_of(day),
                SETTLEMENT.periods_on(day, market.settings, self._data.calendar),
            )
            prices = ImbalancePrices(*(records.prices[f"imbalance_{side}"][periods] for side in ("long", "short")))
            settle_imbalances(records, prices, periods, netted)
        self.notes += self._estimates(columns)

    def _estimates(self, settled: set[str]) -> list[str]:
        """Say which of the record's money is rollsim's own estimate."""
        notes, awards, period_h = [], self._awards.values(), self._data.calendar.period_h
        if "intraday_eur" not in settled:
            if mwh := period_h * sum(np.abs(each.unpriced_mw).sum() for each in awards):
                notes.append(
                    f"{mwh:,.1f} MWh of intraday trades meet no recorded price, and count at the day-ahead one."
                )
            elif any(each.lumped_mw.any() for each in awards):
                notes.append(
                    "intraday_mw is priced at each period's first intraday market. Give intraday_eur as settled."
                )
        bands = (
            band
            for each in self._world.records.reserves.values()
            for name, band in each.items()
            if name in self._plants
        )
        unheld = period_h * sum((band[0] - band[1]).sum() for band in bands)
        if unheld > 1e-3 and BAND_PENALTY_LINE.column not in settled:
            notes.append(
                f"By the stated physics, {unheld:,.1f} MW·h of the recorded aFRR capacity could not be held, and are "
                f"penalised as the strategy's would be. Give {BAND_PENALTY_LINE.column} as settled."
            )
        return notes

    def _enter_money(self) -> None:
        """Put the money that was really settled in the place of rollsim's figures. An empty cell keeps rollsim's."""
        accounts, run, holders = self._accounts(), self._data.run, self._world.market.grid.holders
        settled: dict[tuple[str, str], list[Floats]] = {}
        for (plant, column), eur in self._money.items():
            if column not in self._apart and not (plant and ("", column) in self._money):
                names: Sequence[str] = [holders[plant].account] if plant else list(accounts)
                for place, name in enumerate(names):
                    settled.setdefault((name, column), []).append(eur * (not place))
        for (name, column), parts in settled.items():
            is_given = np.asarray(~np.isnan(parts).all(axis=0))
            accounts[name][column][is_given] = np.nansum(parts, axis=0)[is_given]
            if column in CHARGE_COLUMNS and (name, "charges_eur") not in settled:
                accounts[name]["charges_eur"][:] = np.sum([accounts[name][each] for each in CHARGE_COLUMNS], axis=0)
            if empty := int((~is_given[run]).sum()):
                self.notes.append(
                    f"{column} is empty in {empty:,} period(s), which keep rollsim's figure. Write 0 for none."
                )
        costs = {*CHARGE_COLUMNS, *(line.column for line in self._world.records.ledger.lines if line.sign < 0)}
        self.notes += [
            f"Warning: {column} adds up to less than zero, which raises the profit. Give a cost as positive."
            for (_, column), parts in settled.items()
            if column in costs and np.nansum(parts) <= -1
        ]
        if columns := dict.fromkeys(column for (_, column), parts in settled.items() if np.nansum(np.abs(parts))):
            self.notes.append(f"The record's {', '.join(columns)} are taken as settled.")

    def _not_simulated(self) -> pd.DataFrame:
        """Build `not_simulated.csv`: the money of the markets that rollsim leaves out, by month and stream."""
        run, by_stream = self._data.run, {}
        for column in self._apart:
            if (
                eur := np.nansum([each[run] for (_, name), each in self._money.items() if name == column], axis=0)
            ).any():
                by_stream[column.removesuffix("_eur")] = eur
        months = self._data.calendar.local_times[run].strftime("%Y-%m")
        table = pd.DataFrame(by_stream, months).groupby(level=0).sum().reset_index(names="month")
        return table.melt("month", var_name="stream", value_name="eur").astype({"eur": float})

    def _accounts(self) -> dict[str, dict[str, Floats]]:
        return {each.account: self._world.records.accounts[each.account] for each in self._portfolios}
