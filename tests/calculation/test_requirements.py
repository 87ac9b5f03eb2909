from decimal import Decimal

import pytest
from pytest import approx

from capital_engine.calculation.requirements import binding, requirements
from capital_engine.domain.capital import CapitalFigures, CapitalItem
from capital_engine.domain.settings import RuleSettings
from capital_engine.rules.loading import load_rulebook
from tests.support.books import TODAY, position, run


def capital(cet1, additional_tier1, tier2):
    items = {"cet1": cet1, "additional_tier1": additional_tier1, "tier2": tier2, "credit_rwa": 1000}
    return CapitalFigures(TODAY, tuple(CapitalItem(item, Decimal(amount)) for item, amount in items.items()))


def warnings_of(tiers, rulebook, **rules):
    cash = [position("C", "cash", 1)]
    result = run(cash, approaches=["standardised"], rulebook=rulebook, capital=capital(*tiers), rules=rules)
    return [f"{notice.code}: {notice.message}" for notice in result.notices]


def test_a_thin_cet1_ratio_is_a_breach_though_the_total_is_ample():
    [warning] = warnings_of((32, 40, 55), "basel-3")
    assert warning.startswith("ratio_under_minimum: The CET1 ratio under the simplified standardised approach is 3.20%")
    assert warning.endswith("4.5%: 13 short.")


@pytest.mark.parametrize("rulebook", ["basel-2", "basel-2.5"])
def test_the_earlier_rulebooks_ask_4_percent_of_tier_1_and_nothing_of_cet1(rulebook):
    assert warnings_of((10, 30, 60), rulebook) == []
    assert "The Tier 1 ratio under the standardised approach is 3.90%" in warnings_of((39, 0, 60), rulebook)[0]


def test_cet1_that_stands_in_for_other_tiers_is_no_buffer():
    """RBC30.2's footnote: a bank with 8% of CET1 and nothing else meets each minimum and has no buffer."""
    found = requirements(capital(80, 0, 0), 1000, RuleSettings(), load_rulebook("basel-3").capital)
    assert [each.headroom for each in found] == approx([35, 20, 0])
    assert (binding(found).tier, binding(found).headroom_over_buffer) == ("total", approx(-25))
    assert [each.partition(":")[0] for each in warnings_of((80, 0, 0), "basel-3")] == ["buffer_breached"]


def test_a_bank_sets_its_own_minimums_and_buffers():
    own = RuleSettings(minimum_cet1_pct=7, countercyclical_buffer_pct=1, systemic_buffer_pct=1.5)
    found = requirements(capital(125, 20, 40), 1000, own, load_rulebook("basel-3").capital)
    assert [each.headroom_over_buffer for each in found] == approx([125 - 120, 145 - 110, 185 - 130])
    assert binding(found).tier == "cet1"


def test_a_minimum_under_the_rulebooks_is_warned_of():
    [warning] = warnings_of((100, 20, 30), "basel-3", conservation_buffer_pct=0)
    assert "rules.conservation_buffer_pct is 0, against 2.5" in warning


def test_a_conservation_buffer_set_to_nothing_is_nothing():
    own = RuleSettings(conservation_buffer_pct=0)
    found = requirements(capital(80, 0, 0), 1000, own, load_rulebook("basel-3").capital)
    assert [each.headroom_over_buffer for each in found] == approx([80 - 45, 80 - 60, 80 - 80])


def test_a_buffer_must_be_held_in_cet1_even_where_the_rulebook_has_no_cet1_minimum():
    own = RuleSettings(systemic_buffer_pct=2)
    found = binding(requirements(capital(10, 90, 50), 1000, own, load_rulebook("basel-2").capital))
    assert (found.tier, found.headroom_over_buffer) == ("cet1", approx(10 - 20))
