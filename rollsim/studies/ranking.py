"""One agent's strategies against each other, on the same draws."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias

from rollsim.base.errors import InputError
from rollsim.data.dataset import Dataset
from rollsim.reporting.result import Result
from rollsim.results.comparison import comparison_table, foresight_notes, owner_total
from rollsim.studies.assembly import assemble
from rollsim.studies.batch import Batch, Variant
from rollsim.studies.cases import FORESIGHT, makes_its_prices, storage_owner, stores_of
from rollsim.studies.jobs import Fingerprint, fingerprint, summary_head
from rollsim.studies.study import Study

Strategies: TypeAlias = Sequence[Any] | Mapping[str, Any]

_COLUMNS = ["profit_eur", "gain_eur", "gain_low_eur", "gain_high_eur", "imbalance_mwh", "imbalance_cost_eur"]


class Contest(NamedTuple):
    """The strategies to rank. `entrants` holds the study with each, by a name that can also be a folder's."""

    study: Study
    owner: str
    entrants: dict[str, Study]

    @classmethod
    def of(cls, study: Study, strategies: Strategies) -> Self:
        if isinstance(strategies, str) or not isinstance(strategies, Sequence | Mapping) or not strategies:
            raise InputError('strategies must be a list of them, such as ["stochastic", "mine.py:offer"].')
        owner, entrants = _owner(study), dict[str, Study]()
        named = strategies.items() if isinstance(strategies, Mapping) else [(_name(s), s) for s in strategies]
        for given, strategy in named:
            name = stem = re.sub(r"[^\w-]+", "-", str(given)).strip("-")[:80] or "strategy"
            for number in range(2, len(named) + 4):
                if name.lower() in [FORESIGHT, "finished", *(each.lower() for each in entrants)]:
                    name = f"{stem}-{number}"
            entrants[name] = study.changed({f"agents.{owner}.strategy": strategy})
        return cls(study, owner, entrants)

    def fingerprint(self, data: Dataset) -> Fingerprint:
        parts: Fingerprint = {"the list of strategies": list(self.entrants)}
        for name, study in self.entrants.items():
            parts |= {f"{key} (for {name})": value for key, value in fingerprint("rank", study, data).items()}
        return parts

    def bounding(self, data: Dataset) -> list[str]:
        """Name the strategies under whose constraints perfect foresight is run: one that adds none, or else all.

        Raises `InputError` if one of the studies cannot run.
        """
        free = [name for name, study in self.entrants.items() if not _is_constrained(study, data, self.owner)]
        return free[:1] or list(self.entrants)

    def run(self, data: Dataset, bounding: Sequence[str], batch: Batch, checkpoints: Path | None) -> Result:
        """Run and rank the strategies. The best run with foresight bounds them all.

        Where the agents make the prices, foresight takes those of the first strategy's run.
        """
        priced = next(iter(self.entrants)) if makes_its_prices(self.study) else None
        entrants = {name: Variant(study, data, f"Case {name}") for name, study in self.entrants.items()}
        foresight = {
            f"{FORESIGHT} of {name}": Variant(self.entrants[name], data, FORESIGHT, self.owner, priced)
            for name in bounding
        }
        batch.expected_steps = self.study.settings.day_count * len(entrants | foresight)
        results = batch.run([entrants, foresight] if priced else [entrants | foresight], checkpoints)
        best = max(map(results.pop, foresight), key=lambda each: owner_total(each, self.owner, "profit_eur"))
        return self._rank(data, results | {FORESIGHT: best})

    def _rank(self, data: Dataset, cases: dict[str, Result]) -> Result:
        """Put the best first. Gains are over the best strategy, so an interval that holds zero is a tie with it."""
        first = comparison_table(cases, self.owner, FORESIGHT).set_index("case")["profit_eur"]
        order = [str(name) for name in first.drop(FORESIGHT).sort_values(ascending=False, kind="stable").index]
        ranked = {name: cases[name] for name in [*order, FORESIGHT]}
        table = comparison_table(ranked, self.owner, order[0])[["case", *_COLUMNS]]
        table = table.rename(columns={"case": "strategy"})
        bound = first[FORESIGHT]
        table["foresight_percent"] = 100 * table["profit_eur"] / bound if bound > 0 else float("nan")
        notes = list(dict.fromkeys(note for name in order for note in cases[name].summary["notes"]))
        notes += foresight_notes(first)
        if bound <= 0:
            notes.append("Perfect foresight has a net cost here, so no share of its profit is given.")
        heads = {name: summary_head("rank", study, data) for name, study in self.entrants.items()}
        summary = summary_head("rank", self.study, data) | {
            "hashes": {name: each for head in heads.values() for name, each in head["hashes"].items()},
            "owner": self.owner,
            "baseline": order[0],
            "strategies": {name: head["study"]["agents"][self.owner]["strategy"] for name, head in heads.items()},
            "largest_gap": max(case.summary["largest_gap"] for case in cases.values()),
            "notes": notes,
        }
        return Result.of(summary, {"ranking": table}, ranked)


def _is_constrained(study: Study, data: Dataset, owner: str) -> bool:
    """Return whether the owner's strategy adds constraints through `amend`."""
    with study.fresh_modules():
        portfolios = assemble(study, data).market.portfolios.values()
    return any(portfolio.is_constrained for portfolio in portfolios if portfolio.agent == owner)


def _owner(study: Study) -> str:
    """A strategy needs no storage, so any agent may be named, and a lone one need not be."""
    agents = study.settings.agents
    if study.settings.compare.owner or len(agents) == 1:
        return study.settings.compare.owner or next(iter(agents))
    if sum(bool(stores_of(study, name)) for name in agents) != 1:
        raise InputError(f"the agents are {', '.join(agents)}. Say whose strategies to rank, with compare.owner.")
    return storage_owner(study)


def _name(strategy: Any) -> str:
    if isinstance(strategy, str):
        return strategy.rpartition(":")[2]
    return str(getattr(strategy, "__name__", type(strategy).__name__))
