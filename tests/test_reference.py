from collections import Counter

import pytest

from rollsim.data import examples
from rollsim.data.settings import Series
from rollsim.studies.schema import StudySettings
from tests import reference

FIELDS = [
    (f"{key}.{name}".lstrip("."), field)
    for key, model in reference.tables(StudySettings, "", {})
    for name, field in model.model_fields.items()
]


@pytest.mark.parametrize(
    ("key", "unit"),
    [
        ("assets.NAME.reservoirs.NAME.max_hm3", "hm³"),
        ("assets.NAME.reservoirs.NAME.spill_cost_eur_per_hm3", "EUR/hm³"),
        ("assets.NAME.power_curve.cut_in_m_per_s", "m/s"),
        ("assets.NAME.cycles_per_day", "cycles/day"),
        ("assets.NAME.pump_efficiency", "share"),
        ("assets.NAME.output", "MW"),
        ("market.reserve.cap_eur_per_mw_h", "EUR/MW/h"),
        ("market.reserve.hold_h", "h"),
        ("market.reserve.gate_h", "o'clock"),
        ("market.penalty", "share"),
        ("market.reserve.penalty", ""),
        ("finance.discount_percent", "%/year"),
        ("finance.tax_percent", "%"),
    ],
)
def test_a_key_has_its_unit(key, unit):
    assert key in dict(FIELDS)
    assert reference.unit_of(key) == unit


def test_an_unknown_rate_is_not_given_the_unit_of_its_denominator():
    with pytest.raises(KeyError):
        reference.unit_of("assets.NAME.water_m3_per_mwh")


def test_every_series_has_a_unit():
    series = [key for key, field in FIELDS if (Series, False) in reference.models_in(field.annotation)]
    assert "assets.NAME.load" in series
    assert [key for key in series if not reference.unit_of(key)] == []


def test_every_group_of_keys_that_is_used_twice_has_a_name():
    uses = Counter(model for _, field in FIELDS for model, _ in reference.models_in(field.annotation))
    assert {model for model, count in uses.items() if count > 1} == set(reference.GROUPS)


def test_init_lists_every_bundled_example():
    assert f"The bundled example to copy: {', '.join(examples.names())}." in reference.reference()
