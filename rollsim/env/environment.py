"""Drives a study's simulation from one of the learner's decisions to the next."""

import logging
from dataclasses import replace
from typing import Any

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from numpy.typing import ArrayLike
from threadpoolctl import ThreadpoolController

from rollsim.agents.view import View
from rollsim.base.arrays import Floats
from rollsim.base.errors import InputError, suggest
from rollsim.env.modes import MODES, Observation, Policy
from rollsim.results.comparison import owner_total
from rollsim.simulation.simulation import Simulation
from rollsim.simulation.world import Decision
from rollsim.studies.assembly import assemble
from rollsim.studies.cases import chosen_agent
from rollsim.studies.jobs import naming
from rollsim.studies.running import build_result
from rollsim.studies.sharing import Shelf, using
from rollsim.studies.study import Study
from rollsim.studies.workload import admit

_OPTIONS = "start", "end"
_ROUNDING = 1e-6

_log = logging.getLogger("rollsim")


class Environment(gymnasium.Env[Observation, ArrayLike]):
    """What `make_env` gives. An episode is a run of the study, whose rewards add up to the agent's profit in EUR."""

    def __init__(self, study: Study, mode: str, agent: str | None) -> None:
        if mode not in MODES:
            raise InputError(f"mode is {mode}. {suggest(str(mode), MODES)}")
        with naming(study):
            self._agent = chosen_agent(study, agent, "make_env's agent")
            self._tables = study.read_tables()
            data = study.dataset(self._tables)
            admit(study, data)
            with study.fresh_modules():
                world = assemble(study, data)
            own = [trader.portfolio for trader in world.traders if trader.portfolio.agent == self._agent]
            self._mode = MODES[mode](study, own, data.calendar.periods_per_hour)
        self._study, self._period_minutes = study, data.calendar.period_minutes
        self._accounts = dict.fromkeys(portfolio.account for portfolio in own)
        self.observation_space, self.action_space = self._mode.observation_space, self._mode.action_space
        self.spec = replace(gymnasium.spec("rollsim/Study-v0"), kwargs={"study": study, "mode": mode, "agent": agent})
        self._threads = ThreadpoolController()
        self._shelf = Shelf()
        self._decision: Decision | None = None
        self._is_seeded = self._has_warned = False

    @property
    def view(self) -> View:
        """All that the agent knows at the decision at hand. The observation is made from it."""
        return self._pending().view

    def action_for(self, mw: ArrayLike) -> Floats:
        """The action that means those MW now: one for each period on offer, or one for each store."""
        return self._mode.to_action(mw, self.view)

    def strategy(self, policy: Policy) -> Any:
        """A function from observation to action as a strategy, for the same plants on any days.

        The default built-in strategy takes the decisions that the policy does not.
        """
        return self._mode.strategy(policy)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin a run. `options` may hold its `start` and `end`, which are otherwise the study's.

        `seed` takes the place of the study's, and later episodes that have none draw theirs from it.
        """
        super().reset(seed=seed)
        changes = dict(options or {})
        if unknown := [key for key in changes if key not in _OPTIONS]:
            raise InputError(f"options holds {unknown[0]}. {suggest(str(unknown[0]), _OPTIONS)}")
        self._decision, self._is_seeded = None, self._is_seeded or seed is not None
        if self._is_seeded:
            changes["seed"] = int(self.np_random.integers(2**31)) if seed is None else seed
        self._episode = study = self._study.changed(changes | {"data.period_minutes": self._period_minutes})
        with naming(study), study.fresh_modules(), using(self._shelf):
            self._data = study.dataset(self._tables)
            self._world = assemble(study, self._data)
        self._world.market.notes.append(f"The {self._mode.decides} of {self._agent} were a learner's actions.")
        self._simulation = Simulation(self._world, day_done=self._add_day, has_journal=False)
        self._settled_eur = self._rewarded_eur = 0.0
        with self._threads.limit(limits=1):
            self._decision = self._simulation.run(until=self._is_learners)
        return self._mode.observe(self.view), {}

    def step(self, action: ArrayLike) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Carry out the action, and run on to the next decision. The reward is the profit of the days settled since.

        The last reward also has the value of the change in stored energy, and the last `info["result"]` is the run's.
        """
        decision, mw = self._pending(), self._mode.to_mw(action)
        if not self._has_warned and np.abs(np.asarray(action, dtype=float)).max() > 1 + _ROUNDING:
            self._has_warned = True
            _log.warning("An action is outside -1 to 1, so it asks for more than the rating. For MW, use action_for.")
        self._decision = None  # A run that fails cannot go on.
        with self._threads.limit(limits=1):
            self._simulation.answer(self._mode.answer(decision, mw))
            self._decision = self._simulation.run(until=self._is_learners)
        if self._decision:
            return self._mode.observe(self.view), self._reward(self._settled_eur), False, False, {}
        result = build_result(self._episode, self._data, self._world)
        blank = {name: np.zeros(size, np.float32) for name, size in self._mode.sizes.items()}
        return blank, self._reward(owner_total(result, self._agent, "profit_eur")), True, False, {"result": result}

    def _pending(self) -> Decision:
        if self._decision is None:
            raise ResetNeeded("No episode is running. Call reset() first.")
        return self._decision

    def _is_learners(self, decision: Decision) -> bool:
        return (decision.portfolio, decision.view.market) == (self._mode.portfolio, self._mode.market)

    def _add_day(self, number: int) -> None:
        periods, records = self._world.calendar.periods_of(self._world.days[number - 1]), self._world.records
        for account in self._accounts:
            self._settled_eur += float(records.ledger.cash_eur(records.accounts[account], periods).sum())

    def _reward(self, profit_eur: float) -> float:
        reward, self._rewarded_eur = profit_eur - self._rewarded_eur, profit_eur
        return reward
