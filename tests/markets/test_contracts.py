import pytest

from rollsim import InputError
from rollsim.studies.study import load_study
from tests.making import BATTERY, PV

TOLL = {"kind": "tolling", "assets": ["battery"], "eur_per_mw_year": 1e5, "years": 7}
FLOOR = {"kind": "floor", "assets": ["battery"], "eur_per_mw_year": 7e4}
FEE = {"kind": "optimiser", "assets": ["battery"], "fee_percent": 10}
PPA = {"kind": "ppa", "assets": ["pv"], "price_eur_per_mwh": 35, "share_percent": 40}
OTHERS = {"assets.second": BATTERY, "assets.theirs": PV, "agents.rival.assets": ["theirs"]}
OTHERS["agents.owner.assets"] = ["pv", "battery", "second"]


def with_contracts(**contracts):
    return load_study("project", OTHERS | {f"contracts.{name}": each for name, each in contracts.items()})


@pytest.mark.parametrize(
    ("contracts", "message"),
    [
        ({"a": PPA | {"assets": ["battery"]}}, "contracts.a.assets holds battery, which is no wind or solar plant"),
        ({"a": PPA | {"assets": ["pv", "battery"]}}, "holds battery, which is no wind or solar plant"),
        ({"a": TOLL | {"assets": ["pv"]}}, "contracts.a.assets holds pv, which is no storage"),
        ({"a": PPA | {"assets": ["pv", "theirs"]}}, "holds pv of agents.owner, and theirs of another owner"),
        ({"a": PPA | {"assets": ["pvv"]}}, "holds pvv, which is no asset. Did you mean pv"),
        ({"a": FEE | {"assets": ["battery"] * 2}}, "holds battery twice"),
        ({"a": PPA}, "contracts.ppa.share_percent and contracts.a.share_percent add up to 110% of assets.pv"),
        ({"a": TOLL, "b": TOLL | {"share_percent": 1}}, "add up to 101% of assets.battery"),
        ({"a": TOLL | {"share_percent": 120}}, "contracts.a.share_percent is 120. It must be less than or equal"),
        ({"a": TOLL, "b": FLOOR}, "contracts.b and contracts.a cannot both hold"),
        ({"a": TOLL, "b": FEE | {"years": 7}}, "contracts.b and contracts.a cannot both hold"),
        ({"a": FLOOR, "b": FLOOR}, "contracts.a and contracts.b are both of kind floor"),
        ({"a": FLOOR, "b": FEE | {"assets": ["battery", "second"]}}, "share assets.battery, and differ"),
        ({"a": PPA | {"mw": 5}}, "contracts.a.mw stands in place of share_percent"),
        ({"a": PPA | {"share_percent": None}}, "contracts.a.share_percent is missing"),
        ({"a": TOLL | {"kind": "toll"}}, "contracts.a.kind is toll. Did you mean tolling"),
        ({"a": {"assets": ["pv"]}}, "contracts.a.kind is missing"),
        ({"a": 5}, "contracts.a is 5. It must be a table"),
        ({"a": FLOOR | {"fee_percent": 3}}, "contracts.a.fee_percent is not a known key"),
        ({"a": {"kind": "floor", "assets": ["battery"]}}, "contracts.a.eur_per_mw_year is missing"),
        ({"ppa": PPA | {"negative_prices": "zero"}}, "contracts.ppa.negative_prices is zero"),
    ],
)
def test_a_bad_contract_is_refused_by_name(contracts, message):
    with pytest.raises(InputError, match=message):
        with_contracts(**contracts)


@pytest.mark.parametrize(
    "contracts",
    [
        {"a": TOLL, "b": FEE},
        {"a": TOLL | {"share_percent": 60}, "b": FLOOR, "c": FEE},
        {"a": TOLL, "b": FLOOR | {"assets": ["second"]}},
        {"a": PPA | {"share_percent": 30}, "b": PPA | {"share_percent": None, "mw": 5, "assets": ["pv", "battery"]}},
    ],
)
def test_contracts_that_can_hold_together_are_taken(contracts):
    assert list(with_contracts(**contracts).settings.contracts) == ["ppa", *contracts]
