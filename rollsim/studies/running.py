"""One simulation of a study."""

from collections.abc import Mapping
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from rollsim.assets.portfolio import total_range_mw
from rollsim.assets.roles import Storage, with_role
from rollsim.base.errors import RunError
from rollsim.data.dataset import Dataset
from rollsim.markets.clipping import connection_report
from rollsim.markets.contracts import MarginContract, of_kind
from rollsim.markets.market import Market
from rollsim.reporting.result import Result
from rollsim.results.comparison import years_between
from rollsim.results.records import account_totals
from rollsim.simulation.checkpoint import checkpointing
from rollsim.simulation.simulation import NOTHING, Decider, Recorded, Simulation
from rollsim.simulation.world import World
from rollsim.studies.appraisal import warn_of_slips
from rollsim.studies.assembly import assemble
from rollsim.studies.jobs import Out, Progress, fingerprint, naming, produce_resumably, summary_head
from rollsim.studies.study import Source, Study, load_study
from rollsim.studies.workload import admit, planned_scenarios, workload

_ERROR_NOTE = (
    "The forecaster {name} missed the day-ahead price by {error_eur_per_mwh:.2f} EUR/MWh on average, and the "
    "built-in forecast by {built_in_error_eur_per_mwh:.2f}."
)


def run(
    study: Source,
    changes: Mapping[str, Any] | None = None,
    *,
    out: Out = None,
    resume: bool = False,
    excel: bool = False,
    progress: Progress | None = None,
) -> Result:
    """Simulate a study from its first day to its last, and write a result folder if `out` is given.

    `study` is a study file, the name of a bundled example, or a file's content as a dict. `changes` sets dotted study
    keys, and None removes one. A strategy may be set to a function, a class or an instance. `resume` continues the run
    that was stopped in `out`. `excel` also writes the tables there as a workbook. `progress` is called with the days
    done and the days in all.

    Raises `InputError` for a fault in the study or its data, and `RunError` if the run cannot go on.
    """
    loaded = load_study(study, changes)
    with loaded.fresh_modules():
        with naming(loaded):
            data = loaded.read_data()
            job = {} if out is None else fingerprint("run", loaded, data)
            admit(loaded, data)
            world = assemble(loaded, data)
        world.market.notes += (
            f"contracts.{name} acts on a year's margin, so a run leaves it out. `rollsim value` applies it."
            for name in of_kind(loaded.settings.contracts, MarginContract)
        )
        return produce_resumably(out, resume, job, partial(simulate, loaded, data, world, progress), excel)


def vet(study: Study, data: Dataset, largest: Study | None = None) -> World:
    """Refuse a study that is too large or cannot run, warn of its likely typos, and return its world.

    `largest` is the variant with the largest model, if the job runs one that is larger than the study's own.
    """
    admit(largest or study, data)
    warn_of_slips(study)
    with study.fresh_modules():
        return assemble(study, data)


def simulate(
    study: Study,
    data: Dataset,
    world: World,
    progress: Progress | None = None,
    checkpoints: Path | None = None,
    kept: Mapping[str, Recorded] = NOTHING,
    deciders: Mapping[str, Decider] = NOTHING,
) -> Result:
    """Run a world to its end, and return the result. It continues from the snapshot in `checkpoints`, if there is one.

    `kept` and `deciders` are by portfolio: the answers of the first are entered there, and the second give theirs.
    """
    with threadpool_limits(1), checkpointing(checkpoints) if checkpoints else nullcontext() as checkpoint:

        def day_done(days: int) -> None:
            if checkpoint:
                checkpoint.midnight(simulation, days)
            if progress:
                progress(days, len(world.days))

        start = checkpoint.read() if checkpoint else None
        simulation = Simulation(
            world, start=start, deciders=deciders, kept=kept, day_done=day_done, has_journal=bool(checkpoint)
        )
        try:
            simulation.run()
        except MemoryError:
            raise RunError(f"The run ran out of memory. To make it fit, {workload(study, data).remedy}.") from None
    return build_result(study, data, world)


def build_result(study: Study, data: Dataset, world: World) -> Result:
    """Build the summary and tables of a finished simulation."""
    findings, tables = world.market.report()
    totals, flows = connection_report(world.notices.connections, study.settings.assets, world.records)
    summary: dict[str, Any] = summary_head("run", study, data) | {
        **findings,
        **totals,
        "lines": world.records.ledger.listed(),
        "accounts": (accounts := _accounts(world)),
        "stores": _stores(world.market),
        "largest_gap": world.largest_gap,
        "notes": notes_on(data, world),
    }
    if (own := world.forecaster.own_price) and (errors := own.errors(data.run)):
        summary["price_forecast"] = errors
        summary["notes"].append(_ERROR_NOTE.format(name=study.settings.forecast.own_price_model, **errors))
    if study.settings.market.regime.trades:
        tables["income"] = _income(study, world.market, accounts)
        summary["offer_scenarios"] = _scenarios(study, world)
    return Result.of(summary, world.records.tables() | tables | flows)


def _scenarios(study: Study, world: World) -> dict[str, int]:
    """Return the number of scenarios on which a built-in strategy planned each portfolio's offers."""
    if any(each.model == "file" for _, each in study.settings.forecast.generators):
        return {}
    return {
        each.portfolio.name: planned_scenarios(study, each.portfolio)
        for each in world.traders
        if each.strategy is each.built_in and not study.has_own_strategy(each.portfolio.agent)
    }


def _income(study: Study, market: Market, accounts: Mapping[str, Any]) -> pd.DataFrame:
    rated_mw = dict.fromkeys(accounts, 0.0)
    for portfolio in market.portfolios.values():
        rated_mw[portfolio.account] += total_range_mw(portfolio.assets.values())[1]
    figures = pd.DataFrame.from_dict(dict(accounts), orient="index").rename_axis("account")
    years = years_between(study.settings.start, study.settings.end)
    return market.records.ledger.income_table(figures, rated_mw, years)


def _accounts(world: World) -> dict[str, dict[str, Any]]:
    accounts = {}
    for account in world.records.accounts:
        portfolios = [trader.portfolio for trader in world.traders if trader.portfolio.account == account]
        totals = account_totals(world.records, account, sum(map(world.market.stored_energy_eur, portfolios)))
        accounts[account] = {"agent": portfolios[0].agent, **totals}
    return accounts


def _stores(market: Market) -> dict[str, dict[str, float]]:
    """Return what each store gained over the run, and how that was valued."""
    return {
        name: {
            "stored_energy_mwh": store.stored_mwh(each.states[name]) - store.stored_mwh(each.initial_states[name]),
            "generation_per_level": store.generation_per_level,
            "costs_eur_per_mwh": market.stored_energy_price() - market.water_value(store),
        }
        for each in market.portfolios.values()
        for name, store in with_role(each.assets, Storage).items()
    }


def notes_on(data: Dataset, world: World) -> list[str]:
    """Return what the user should know about the data, the forecasts, the market and the run so far."""
    return [*data.notes, *world.feed.notes, *world.market.notes, *world.records.notes()]
