"""A user's own kinds of plant, with the equations of the built-in ones and nothing but public names."""

from __future__ import annotations

from typing import NamedTuple

import pyomo.environ as pyo
from pydantic import field_validator

from rollsim import Delivery, Dispatchable, Load, Ratings, Renewable, Storage


class Level(NamedTuple):
    level_mwh: float


class Store(Storage):
    pump_mw: float
    turbine_mw: float
    storage_mwh: float
    initial_mwh: float = 0
    pump_efficiency: float = 1
    turbine_efficiency: float = 1
    turbine_cost_eur_per_mwh: float = 0

    pays_hydro_levy = True

    @property
    def ratings(self):
        return Ratings(self.pump_mw, self.turbine_mw, self.storage_mwh)

    @property
    def generation_per_level(self):
        return self.turbine_efficiency

    @property
    def generation_cost_eur_per_mwh(self):
        return self.turbine_cost_eur_per_mwh

    def fields_at(self, ratings):
        return ratings._asdict() | {"initial_mwh": self.initial_mwh / self.storage_mwh * ratings.storage_mwh}

    def initial_state(self):
        return Level(self.initial_mwh)

    def deliver(self, state, setpoint, observed, period_h):
        can_give = min(self.turbine_mw, state.level_mwh * self.turbine_efficiency / period_h)
        can_take = min(self.pump_mw, (self.storage_mwh - state.level_mwh) / self.pump_efficiency / period_h)
        given, taken = (
            min(mw, most) if mw >= 1e-6 else 0.0 for mw, most in ((setpoint, can_give), (-setpoint, can_take))
        )
        level = state.level_mwh + (self.pump_efficiency * taken - given / self.turbine_efficiency) * period_h
        level = min(max(level, 0.0), self.storage_mwh)
        return Delivery(Level(level), can_give, given, taken, self.turbine_cost_eur_per_mwh * given * period_h, level)

    def build(self, block, index):
        scenarios, periods, period_h, active = index
        block.initial_mwh = pyo.Param(mutable=True, initialize=0)
        block.generation_mw = pyo.Var(scenarios, periods, bounds=lambda b, s, t: (0, self.turbine_mw * active[t]))
        block.consumption_mw = pyo.Var(scenarios, periods, bounds=lambda b, s, t: (0, self.pump_mw * active[t]))
        block.level_mwh = pyo.Var(scenarios, periods, bounds=(0, self.storage_mwh))
        block.generating = pyo.Var(scenarios, periods, within=pyo.Binary)

        @block.Constraint(scenarios, periods)
        def energy_balance(b, s, t):
            before = b.level_mwh[s, t - 1] if t else b.initial_mwh
            stored = self.pump_efficiency * period_h * b.consumption_mw[s, t]
            return b.level_mwh[s, t] == before + stored - period_h / self.turbine_efficiency * b.generation_mw[s, t]

        @block.Constraint(scenarios, periods)
        def turbine_mode(b, s, t):
            return b.generation_mw[s, t] <= self.turbine_mw * b.generating[s, t]

        @block.Constraint(scenarios, periods)
        def pump_mode(b, s, t):
            return b.consumption_mw[s, t] <= self.pump_mw * (1 - b.generating[s, t])

        @block.Expression(scenarios)
        def cost_eur(b, s):
            costs = (
                self.turbine_cost_eur_per_mwh * b.generation_mw[s, t] + 1e-4 * b.consumption_mw[s, t] for t in periods
            )
            return period_h * sum(costs)

    def inputs(self, state, given):
        return {"initial_mwh": state.level_mwh}


class InPercent(Store):
    @field_validator("pump_efficiency")
    @classmethod
    def _as_share(cls, percent):
        return percent / 100


class Farm(Renewable):
    def deliver(self, state, setpoint, observed, period_h):
        made = min(max(setpoint, 0.0), observed["output"])
        return Delivery(None, observed["output"], made, 0.0, self.cost_eur_per_mwh * made * period_h)

    def build(self, block, index):
        cells = index.scenarios, index.periods
        block.weather_mw = pyo.Param(*cells, mutable=True, initialize=0)
        block.generation_mw = pyo.Var(*cells, bounds=lambda b, s, t: (0, b.weather_mw[s, t]))
        block.consumption_mw = pyo.Expression(*cells, initialize=0)

        @block.Expression(index.scenarios)
        def cost_eur(b, s):
            return self.cost_eur_per_mwh * index.period_h * sum(b.generation_mw[s, t] for t in index.periods)

    def inputs(self, state, given):
        return {"weather_mw": given.series["output"] * given.active}


class Town(Load):
    pass


class Engine(Dispatchable):
    max_mw: float
    fuel_eur_per_mwh: float

    @property
    def range_mw(self):
        return 0.0, self.max_mw

    def deliver(self, state, setpoint, observed, period_h):
        made = min(max(setpoint, 0.0), self.max_mw)
        return Delivery(None, self.max_mw, made, 0.0, self.fuel_eur_per_mwh * made * period_h)

    def build(self, block, index):
        cells = index.scenarios, index.periods
        block.generation_mw = pyo.Var(*cells, bounds=lambda b, s, t: (0, self.max_mw * index.active[t]))
        block.consumption_mw = pyo.Expression(*cells, initialize=0)

        @block.Expression(index.scenarios)
        def cost_eur(b, s):
            return self.fuel_eur_per_mwh * index.period_h * sum(b.generation_mw[s, t] for t in index.periods)

    def inputs(self, state, given):
        return {}
