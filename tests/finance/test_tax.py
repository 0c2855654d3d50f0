import numpy as np
import pytest

from rollsim.finance.settings import FinanceSettings
from rollsim.finance.tax import Taxpayer


def tax(ebitda, depreciation=0, interest=0, *, turnover=10, first_year=2030, is_wound_up=False, **finance):
    """All money is in millions."""
    ebitda, depreciation, interest, turnover = 1e6 * np.array(
        np.broadcast_arrays(ebitda, depreciation, interest, turnover)
    )
    years = np.arange(len(ebitda))
    wound_up = (years == years[-1]) * float(is_wound_up)
    payer = Taxpayer(first_year + years, turnover, ebitda, depreciation, wound_up, FinanceSettings(**finance))
    return (payer.tax_eur(interest) / 1e6).tolist()


def test_the_worked_year():
    # The third year uses the 1 of interest and the 2.9 of losses that the worked year left.
    paid = tax([-5, 10, 10], [0, 4, 0], [0, 4, 0], tax_rules="es")
    assert paid == pytest.approx([0, 0.225, 0.25 * (10 - 1 - 2.9)])


@pytest.mark.parametrize(("turnover", "offset"), [(19, 7), (20, 5), (59, 5), (60, 2.5)])
def test_spain_caps_past_losses_by_turnover(turnover, offset):
    assert tax([-50, 10], turnover=turnover, tax_rules="es")[1] == pytest.approx(0.25 * (10 - offset))


def test_spain_always_allows_a_million_and_has_no_cap_in_the_last_year():
    assert tax([-50, 1.2], tax_rules="es")[1] == pytest.approx(0.25 * 0.2)
    assert tax([2, 2], interest=[1, 1.5], tax_rules="es") == pytest.approx([0.25, 0.25])
    assert tax([-50, 10], is_wound_up=True, tax_rules="es") == [0, 0]


@pytest.mark.parametrize(("years_between", "deducted"), [(4, 6), (5, 3)])
def test_unused_room_for_interest_lasts_five_years(years_between, deducted):
    paid = tax([10, *[0] * years_between, 10], interest=[0, *[0] * years_between, 8], tax_rules="es")
    assert paid[-1] == pytest.approx(0.25 * (10 - deducted))


@pytest.mark.parametrize(("rules", "deducted"), [("es", 0.5), ("pt", 0)])
def test_interest_that_was_not_deducted_expires_in_portugal_alone(rules, deducted):
    paid = tax([1.4] * 7, interest=[1.5, *[1] * 5, 0], tax_rules=rules, tax_percent=10)
    assert paid[-1] == pytest.approx(0.1 * (1.4 - deducted))


def test_portugal_has_a_falling_rate_a_surcharge_and_a_cap_with_no_free_million():
    assert tax([1] * 5, first_year=2025, tax_rules="pt") == pytest.approx([0.2, 0.19, 0.18, 0.17, 0.17])
    assert tax([40], tax_rules="pt") == pytest.approx([0.17 * 40 + 0.03 * 6 + 0.05 * 27.5 + 0.09 * 5])
    assert tax([-5, 1], is_wound_up=True, tax_rules="pt")[1] == pytest.approx(0.17 * 0.35)


def test_a_plain_rate_has_no_caps():
    assert tax([-5, 20], 4, 4, tax_percent=25) == [0, 0]
    assert tax([-5, 10], interest=[0, 4], tax_percent=25) == pytest.approx([0, 0.25])
