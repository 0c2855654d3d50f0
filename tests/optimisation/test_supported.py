import pyomo.environ as pyo
import pytest
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

import rollsim
from rollsim import CompiledModel
from rollsim.assets.battery import Battery
from rollsim.optimisation.modelling import relax_integers
from rollsim.optimisation.settings import SolverSettings
from tests.making import BATTERY, make_study, weather


def capped(domain=pyo.Reals):
    """The optimum is 7, unless something else forbids it."""
    model = pyo.ConcreteModel()
    model.mw = pyo.Var(within=domain, bounds=(0, 10))
    model.cap = pyo.Constraint(expr=model.mw <= 7)
    model.objective = pyo.Objective(expr=model.mw, sense=pyo.maximize)
    return model


def disjunction(block, mw):
    block.rule = Disjunction(expr=[[mw <= 2], [mw >= 8]])


def disjunct(block, mw):
    block.rule = Disjunct()
    block.rule.low = pyo.Constraint(expr=mw <= 2)


def logical_constraint(block, mw):
    block.is_on = pyo.BooleanVar()
    block.rule = pyo.LogicalConstraint(expr=~block.is_on)


def special_ordered_set(block, mw):
    block.pair = pyo.Var(range(2), bounds=(0, 1))
    block.rule = pyo.SOSConstraint(var=block.pair, sos=1)


def complementarity(block, mw):
    block.other = pyo.Var(bounds=(1, 2))
    block.rule = Complementarity(expr=complements(mw >= 0, block.other >= 0))


def arc(block, mw):
    block.other = pyo.Var(bounds=(1, 2))
    block.inlet, block.outlet = Port(initialize={"mw": mw}), Port(initialize={"mw": block.other})
    block.rule = Arc(ports=(block.inlet, block.outlet))


def stepped_domain(block, mw):
    block.rule = pyo.Var(within=pyo.RangeSet(0, 10, 5))
    block.link = pyo.Constraint(expr=block.rule == mw)


@pytest.mark.parametrize("solver", ["highs", "appsi_highs"])
@pytest.mark.parametrize(
    "add", [disjunction, disjunct, logical_constraint, special_ordered_set, complementarity, arc, stepped_domain]
)
def test_what_would_be_left_out_is_refused_by_name_at_any_depth(add, solver):
    model = capped()
    model.inner = pyo.Block(["a"])
    add(model.inner["a"], model.mw)
    with pytest.raises(ValueError, match=r"inner\[a\]\.rule (is a Pyomo|has the domain).* cannot be compiled"):
        CompiledModel(model, SolverSettings(name=solver))


@pytest.mark.parametrize("values", [[0, 5, 10], [0, 1, 8], [0.5, 1.5, 2.5], [0, 0.5, 1]])
def test_a_domain_with_steps_or_holes_is_refused(values):
    with pytest.raises(ValueError, match="mw has the domain"):
        CompiledModel(capped(pyo.Set(initialize=values)))


def test_a_domain_of_two_ranges_is_refused():
    with pytest.raises(ValueError, match="mw has the domain"):
        CompiledModel(capped(pyo.RangeSet(0, 2, 0) | pyo.RangeSet(8, 10, 0)))


@pytest.mark.parametrize(
    ("domain", "optimum"),
    [
        (pyo.Set(initialize=[2, 3, 4]), 4),
        (pyo.RangeSet(1, 5), 5),
        (pyo.RangeSet(0, 2.5, 0), 2.5),
        (pyo.Boolean, 1),
        (pyo.PositiveIntegers, 7),
        (pyo.Any, 7),
    ],
)
def test_an_unbroken_domain_is_kept(domain, optimum):
    assert CompiledModel(capped(domain)).solve().objective == optimum


def test_a_disjunction_that_pyomo_has_made_linear_binds():
    model = capped()
    disjunction(model, model.mw)
    pyo.TransformationFactory("gdp.bigm").apply_to(model)
    assert CompiledModel(model).solve().objective == pytest.approx(2)


def test_what_restricts_nothing_is_accepted():
    model = capped()
    model.dual, model.spare = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Block()
    logical_constraint(model, model.mw)
    special_ordered_set(model.spare, model.mw)
    model.rule.deactivate()
    model.spare.deactivate()
    model.size = pyo.Var(within=pyo.RangeSet(0, 10, 5))
    model.size.fix(5)
    assert CompiledModel(model).solve().objective == 7


@pytest.mark.parametrize("place", ["objective", "cap"])
def test_a_variable_of_another_model_is_refused(place):
    model, other = capped(), capped()
    model.component(place).set_value(model.mw + other.mw if place == "objective" else model.mw <= other.mw)
    with pytest.raises(ValueError, match="mw is used, but is no variable of this model"):
        CompiledModel(model)


@pytest.mark.parametrize(("domain", "least"), [(pyo.NonNegativeIntegers, 0), (pyo.RangeSet(2, 5), 2), (pyo.Binary, 0)])
def test_a_relaxed_integer_keeps_the_bounds_of_its_domain(domain, least):
    model = pyo.ConcreteModel()
    model.units = pyo.Var(within=domain, bounds=(-9, 9))
    model.objective = pyo.Objective(expr=model.units)
    relax_integers([model.units])
    assert model.units.is_continuous()
    assert CompiledModel(model).solve().objective == least


def test_a_failed_model_is_written_even_if_its_names_differ_only_in_their_accents():
    model = capped()
    model.plants = pyo.Var(["Añón", "Añán", "a b", "a_b"], bounds=(0, 1))
    model.too_much = pyo.Constraint(expr=sum(model.plants.values()) >= 5)
    with pytest.raises(rollsim.SolveError, match="infeasible") as failure:
        CompiledModel(model).solve()
    assert "too_much" in failure.value.model_lp


@pytest.fixture
def study(tmp_path):
    return make_study(tmp_path, {"store": BATTERY}, weather(4), history=3)


def battery_with(add):
    class Own(Battery):
        def build(self, block, index):
            super().build(block, index)
            add(block, block.generation_mw[0, 0])

    return Own


@pytest.mark.parametrize("add", [disjunction, logical_constraint, stepped_domain])
def test_an_amend_that_would_be_left_out_stops_the_run(study, add):
    class Amended(rollsim.Stochastic):
        def amend(self, model, view):
            add(model, model.net_mw[0, 0])

    with pytest.raises(rollsim.RunError, match=r"rule (is a Pyomo|has the domain)"):
        rollsim.run(study, {"agents.owner.strategy": Amended})


@pytest.mark.parametrize(
    ("job", "changes"),
    [
        (rollsim.check, {}),
        (rollsim.run, {"solver.name": "appsi_highs"}),
        (rollsim.plan, {}),
        (rollsim.plan, {"plan.scenarios_per_solve": 1}),
    ],
)
def test_a_plants_block_that_would_be_left_out_is_refused_in_every_job(study, job, changes):
    with pytest.raises(rollsim.InputError, match=r"assets\.store: .*rule is a Pyomo Disjunction.*gdp\.bigm"):
        job(study, changes | {"assets.store.kind": battery_with(disjunction)})


@pytest.mark.parametrize(
    ("name", "changes"),
    [("net_mw", {}), ("water_value", {}), ("generation_charge", {"market.charges.toll_eur_per_mwh": 1})],
)
def test_a_plants_constraint_is_never_replaced_by_a_component_of_ours(study, name, changes):
    own = battery_with(lambda block, mw: block.add_component(name, pyo.Constraint(expr=mw <= 2)))
    with pytest.raises(rollsim.RollsimError, match=f"assets.store: its block has {name}, which rollsim adds"):
        rollsim.run(study, changes | {"assets.store.kind": own})
