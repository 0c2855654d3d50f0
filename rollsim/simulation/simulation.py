"""Drives a world from a snapshot, up to any gate or to its end.

A simulation that starts from another's snapshot steps through the same timeline, and the recorded answers stand in for
the deciders until it has caught up. A strategy's memory is saved only at midnight, when the solvers are reset. From
there on the strategy is asked again, so that it and its solvers come to the state in which they stopped.
"""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import lru_cache, partial
from types import MappingProxyType
from typing import Any, NamedTuple, TypeAlias

from rollsim.agents.trader import Trader
from rollsim.assets.portfolio import Portfolio
from rollsim.base import plugins
from rollsim.base.errors import InputError, suggest
from rollsim.markets.orders import Bid
from rollsim.simulation.plain import decode, encode, plain_answer
from rollsim.simulation.timeline import timeline
from rollsim.simulation.world import Decision, World

Answer: TypeAlias = tuple[Any, Sequence[str]]
"""One portfolio's bids or set-points, and the notes that came with them."""
NOTHING: Mapping[Any, Any] = MappingProxyType({})

_log = logging.getLogger("rollsim")


@dataclass
class Recorded:
    """Holds answers in the order in which they were given, for a simulation that meets the same decisions."""

    answers: list[Answer] = field(default_factory=list)
    largest_gap: float = 0.0
    """The largest optimality gap of the solves behind them."""

    def replay(self) -> Callable[[Decision], Any]:
        """Return a function that gives the answers in turn, in the name of the portfolio that is asked."""
        return partial(self._next, iter(self.answers))

    @staticmethod
    def _next(answers: Iterator[Answer], decision: Decision) -> Any:
        answer, decision.trader.context.notes[:] = next(answers)
        return [bid._replace(portfolio=decision.portfolio) for bid in answer] if isinstance(answer, list) else answer


Decider: TypeAlias = Callable[[Decision], Any] | Recorded
"""Answers for one portfolio in place of its trader, whose strategy may be a built-in one, a user's or foresight."""


class Memory(NamedTuple):
    """Holds what the traders remembered at one midnight, in the order of the world's traders."""

    days: int = 0
    """The number of days that were settled by then."""
    gaps: Sequence[float] = ()
    states: Sequence[Any] = ()
    """Each strategy's state as plain data, or None where it could not be saved."""


class GateId(NamedTuple):
    """Names one gate of a delivery day. `number` counts from 0 among that day's gates of the same name."""

    name: str
    day: date
    number: int = 0


@dataclass(frozen=True)
class Snapshot:
    """Says where a simulation starts. An empty one starts from the study's own initial state."""

    states: Mapping[str, Any] = field(default_factory=dict)
    """The states in which plants begin the first day, in place of the study's."""
    awards: Mapping[tuple[str, GateId], Any] = field(default_factory=dict)
    """What a portfolio has won at a gate, written as a strategy's offer at any price. No decider is asked there.

    It is cleared like any offer, so the market's rules on rights and caps apply.
    """
    recorded: Recorded = field(default_factory=Recorded)
    """Every portfolio's answers so far."""
    memory: Memory = field(default_factory=Memory)


class Simulation:
    """Runs a world that has not run yet, and waits at any decision for an answer from outside.

    `deciders` are by portfolio, and the strategies decide for the rest. The answers of the portfolios that `kept` names
    are entered there. `day_done` is told the number of days settled, at each midnight. Only a simulation that
    `has_journal` can give a snapshot.
    """

    def __init__(
        self,
        world: World,
        *,
        start: Snapshot | None = None,
        deciders: Mapping[str, Decider] = NOTHING,
        kept: Mapping[str, Recorded] = NOTHING,
        day_done: Callable[[int], None] = lambda days: None,
        has_journal: bool = True,
    ) -> None:
        self.world, self._start, self._kept, self._day_done = world, start or Snapshot(), kept, day_done
        self._journal: list[Answer] = []
        """The answers that came after those of the start, and have not been taken."""
        self._has_journal = self._has_every_answer = has_journal
        self._days, self._memory, self._remembers = 0, self._start.memory, False
        self._replay, self._to_replay = self._start.recorded.replay(), len(self._start.recorded.answers)
        self._deciders = {
            name: each.replay() if isinstance(each, Recorded) else each for name, each in deciders.items()
        }
        for trader in world.traders:
            if isinstance(recorded := deciders.get(trader.portfolio.name), Recorded):
                assert all(name != trader.portfolio.name for name, _ in self._start.awards), "It answers every gate."
                trader.needs_forecasts, trader.context.solvers.earlier_gap = False, recorded.largest_gap
        for name, state in self._start.states.items():
            holder = _named(name, world.market.grid.holders, "a state")
            holder.states = holder.initial_states = holder.states | {name: state}
        self._gates_of = lru_cache(1)(world.market.gates)
        self._awards = {
            (_named(name, world.market.portfolios, "awards").name, *self._locate(gate)): award
            for (name, gate), award in self._start.awards.items()
        }
        self._unsaved = self._find_unsaved()
        """The traders that are asked again from the first day."""
        self._timeline = timeline(world, self._midnight)
        self._waiting: Decision | None = None
        self._last_answer: Any = None

    def run(self, until: Callable[[Decision], bool] = lambda decision: False) -> Decision | None:
        """Run on to the first decision that `until` accepts, and return it unanswered. None is the end."""
        while (decision := self._next()) and (self._to_replay or not until(decision)):
            self.answer(self._decide(decision))
        return decision

    def run_to(self, gate: GateId) -> Decision:
        """Run on to a gate, and return the next decision there unanswered."""
        moment, self._remembers = self._locate(gate), True
        decision = self.run(until=lambda decision: decision.moment == moment)
        assert decision, "That gate had closed already."
        return decision

    def offers_at(self, gate: GateId) -> dict[str, list[Bid]]:
        """Run on to a gate, and return each portfolio's bids there. They are not cleared until it is run again."""
        offers = {}
        for _ in self.world.traders:
            decision = self.run_to(gate)
            offers[decision.portfolio] = self._decide(decision)
            self.answer(offers[decision.portfolio])
        return offers

    def answer(self, answer: Any) -> None:
        """Answer the decision at which the simulation waits. The clock stays there until it is run again."""
        assert self._waiting, "No decision is waiting."
        name, entry = self._waiting.portfolio, (answer, tuple(self._waiting.trader.context.notes))
        if name in self._kept:
            self._kept[name].answers.append(entry)
        if self._to_replay:
            self._to_replay -= 1
        elif self._has_journal:
            self._journal.append(entry)
        self._waiting, self._last_answer = None, answer

    def snapshot(self) -> Snapshot:
        """Return the start of a simulation that carries on from here, in a new world of the same study."""
        assert self._has_every_answer, "A snapshot needs the whole journal."
        answers = self._start.recorded.answers + self._journal
        return replace(self._start, recorded=Recorded(answers), memory=self._memory)

    def take_journal(self) -> list[Answer]:
        """Hand over the answers so far to a checkpoint, which then holds the only snapshot."""
        taken, self._journal, self._has_every_answer = self._journal, [], False
        return taken

    def remember(self) -> Memory:
        """Save the strategies' states, so that a snapshot need not ask them again for earlier days.

        It is to be called at midnight, from `day_done`.
        """
        traders = self.world.traders
        gaps = [trader.context.solvers.largest_gap for trader in traders]
        self._memory = Memory(self._days, gaps, [self._state_of(trader) for trader in traders])
        return self._memory

    def _next(self) -> Decision | None:
        if self._waiting is None:
            try:
                self._waiting = self._timeline.send(self._last_answer)
            except StopIteration:
                return None
        return self._waiting

    def _decide(self, decision: Decision) -> Any:
        """Replay the answer while the start has one. A decider that must catch up is asked too, and has to agree."""
        if not self._to_replay:
            return self._ask(decision)
        if self._days < self._start.memory.days and decision.trader not in self._unsaved:
            return self._replay(decision)
        again, answer = self._ask(decision), self._replay(decision)
        if repr(plain_answer(again)) != repr(plain_answer(answer)):
            raise InputError(
                f"Cannot resume: the strategy of {decision.portfolio} decides otherwise on {decision.view.day} than it "
                "did. It has changed, or is not repeatable. Run again without --resume."
            )
        return answer

    def _ask(self, decision: Decision) -> Any:
        if (key := (decision.portfolio, *decision.moment)) in self._awards:
            return decision.trader.bids_from(lambda view: self._awards[key], decision.view)
        return self._deciders.get(decision.portfolio, Decision.ask)(decision)

    def _locate(self, wanted: GateId) -> tuple[str, int]:
        """Return the `moment` of a gate's decisions. Raises `InputError` if the run has no such gate."""
        held = self._gates_of(wanted.day) if self.world.days[0] <= wanted.day <= self.world.days[-1] else []
        if wanted.number >= len(gates := [gate for gate in held if gate.name == wanted.name]):
            raise InputError(f"No gate {wanted.name} is held for {wanted.day}. Check start, end and the market's keys.")
        return wanted.name, gates[wanted.number].periods(wanted.day, self.world.calendar).start

    def _midnight(self, days: int) -> None:
        self._days, saved = days, self._start.memory
        if days == saved.days:
            for trader, state, gap in zip(self.world.traders, saved.states, saved.gaps, strict=True):
                trader.context.solvers.earlier_gap = max(gap, trader.context.solvers.earlier_gap)
                if trader not in self._unsaved:
                    trader.restore_state(decode(state))
        elif days > saved.days and self._remembers:
            self.remember()
        for trader in self.world.traders:
            if kept := self._kept.get(trader.portfolio.name):
                kept.largest_gap = trader.context.solvers.largest_gap
        self._day_done(days)

    def _find_unsaved(self) -> set[Trader]:
        """Find the traders that have no state to restore, and warn of the user's strategies among them."""
        traders, saved = self.world.traders, self._start.memory
        replaced = {trader for trader in traders if trader.portfolio.name in self._deciders}
        unsaved = {trader for trader in traders if not trader.can_save_state}
        if saved.days:
            unsaved |= {trader for trader, state in zip(traders, saved.states, strict=True) if state is None}
            own = {each.portfolio.agent for each in unsaved - replaced if not plugins.is_built_in(type(each.strategy))}
            for agent in sorted(own):
                _log.warning(
                    f"agents.{agent}.strategy saved no state, so it is called again from day 1 to day {saved.days}. "
                    "A class with save_state and restore_state resumes at once."
                )
        return unsaved | replaced

    def _state_of(self, trader: Trader) -> Any:
        """Return a trader's state as plain data. One that cannot be saved makes resuming slower, and ends no run."""
        if trader not in self._unsaved:
            try:
                return encode(trader.save_state())
            except Exception as error:
                self._unsaved.add(trader)
                _log.warning(
                    f"The state of {trader.portfolio.name}'s strategy cannot be saved, so resuming will call it again "
                    f"from day 1. Have save_state return plain data and arrays. {plugins.describe_failure(error)}"
                )
        return None


def _named(name: str, portfolios: Mapping[str, Portfolio], given: str) -> Portfolio:
    if name not in portfolios:
        raise InputError(f"The start has {given} for {name}, which is not in the study. {suggest(name, portfolios)}")
    return portfolios[name]
