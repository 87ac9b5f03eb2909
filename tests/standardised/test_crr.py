"""The `crr` rulebook, article by article, and in each place that the standardised approach reaches."""

from decimal import Decimal

import numpy as np
import pytest
from pytest import approx

from capital_engine.domain.capital import CapitalFigures, CapitalItem
from capital_engine.rules.loading import load_rulebook
from capital_engine.rules.rulebook import Rulebook
from capital_engine.standardised.ladder import PARTS, fill_bands, offset_bands
from fixtures.simulate import history_file
from tests.calculation.equal_books import MARKET, one_of_every_type
from tests.support.banks import Bank
from tests.support.books import TODAY, bill, bond, position, run, series, standardised, warned
from tests.support.options import after, cap, flat_market
from tests.support.workbooks import opened

CRR = load_rulebook("crr")
DURATION = {"method": "duration"}
RATES = {"fx:EUR": series([1.25]), "fx:GBP": series([2.0]), "fx:XAU": series([1000.0])}


def capital_of(amount):
    return CapitalFigures(
        TODAY, (CapitalItem("cet1", Decimal(amount) * 3 / 4), CapitalItem("tier2", Decimal(amount) / 4))
    )


def under_crr(rows, market=None, **options):
    return run(rows, market, rulebook="crr", approaches=["standardised"], **options)


def cash(currency, amount, **terms):
    return position(currency, "cash", amount, currency=currency, **terms)


def test_article_92_sets_three_minimums_and_the_directive_a_buffer():
    rules = CRR.capital
    assert (rules.minimum_cet1_pct, rules.minimum_tier1_pct, rules.minimum_car_pct) == (4.5, 6, 8)
    assert rules.conservation_buffer_pct == 2.5


@pytest.mark.parametrize(
    ("issuer_type", "rating", "rate_pct"),
    [
        *(("corporate", "A-", 1.6), ("corporate", "BBB+", 8), ("corporate", "BB-", 8), ("corporate", "NR", 8)),
        *(("corporate", "B+", 12), ("qualifying", "BBB-", 1.6), ("government", "AA-", 0), ("government", "BBB-", 1.6)),
    ],
)
def test_article_336_follows_the_credit_risk_weight(issuer_type, rating, rate_pct):
    held = bond("B", 100, "2030-06-15", issuer_type=issuer_type, rating=rating)
    assert under_crr([held]).standardised.specific == approx(rate_pct)


def test_article_340_matches_within_zones_and_then_between_them():
    zones, amounts = np.array([1, 1, 2, 2, 3, 3]), np.array([1000, -200, 400, -600, 100, -1600.0])
    ladder = offset_bands(fill_bands("USD", zones, amounts, "duration", CRR), "duration", CRR)
    # Weighted, the zones hold 10 and -2, 3.4 and -5.1, 0.7 and -11.2, and so leave 8, -1.7 and -10.5.
    expected = [0, 0.02 * (2 + 3.4 + 0.7), 0.4 * 1.7, 1.5 * 6.3, 10.5 - 6.3]
    assert [ladder.part(part) for part in PARTS] == approx(expected)


@pytest.mark.parametrize(("years", "shift_pct"), [(1, 1), (2, 0.85), (3, 0.85), (4, 0.7), (25, 0.7)])
def test_article_340_shifts_a_yield_by_its_zone(years, shift_pct):
    at_no_yield = bond("B", 1000, TODAY.replace(year=TODAY.year + years), 0, frequency=1)
    assert under_crr([at_no_yield], standardised=DURATION).standardised.general == approx(10 * years * shift_pct)


def test_debt_in_default_is_charged_its_maturity_bands_weight_in_a_zone_too():
    found = under_crr([bond("B", 1000, "2029-06-15", price=40, rating="D")], standardised=DURATION).standardised
    assert (found.legs.band.tolist(), found.general) == ([3], approx(400 * 0.0325))


def test_gamma_and_vega_keep_the_bands_of_maturity_where_duration_has_none():
    by_maturity = standardised([cap("CAP", -1e6)], flat_market())
    found = under_crr([cap("CAP", -1e6)], flat_market(), standardised=DURATION).standardised
    assert found.option_underlyings == by_maturity.option_underlyings != ()


def test_article_344_frees_an_index_future_of_specific_risk_and_no_other_share():
    future = position("FUTURE", "equity_future", 10, underlying="WIDE", sector="index", maturity=after(90))
    [market] = under_crr([future, position("ACME", "equity", -100)], flat_market()).standardised.equity_markets
    assert (market.specific, market.general) == approx((0.08 * 10_000, 0.08 * (40_000 - 10_000)))


def test_a_fund_is_warned_of_since_article_348_is_not_applied():
    fund = [position("FUND", "fund", 10, price=50)]
    assert "32%" in warned(under_crr(fund))["fund_charged_as_share"]
    assert "fund_charged_as_share" not in warned(run(fund, approaches=["standardised"]))


@pytest.mark.parametrize(("capital", "charge"), [(150_000, 0), (149_999, 240), (None, 240), (-150_000, 240)])
def test_article_351_charges_nothing_up_to_2_percent_of_capital_and_everything_beyond(capital, charge):
    rows = [cash("EUR", 1600), cash("GBP", -500), cash("XAU", -1)]  # the larger of 2,000 and 1,000, plus 1,000
    result = under_crr(rows, RATES, capital=capital and capital_of(capital))
    assert result.standardised.fx == result.standardised.charge == approx(charge)
    assert ("fx_within_threshold" in warned(result)) == (charge == 0)
    assert result.allocation.of_positions("standardised", result.netted_quantity).sum() == approx(charge)


def test_basel_has_no_threshold():
    assert standardised([cash("EUR", 8)], RATES, capital=capital_of(10**9)).fx == approx(0.8)


@pytest.mark.parametrize("capital", [10**6, 10**12])
def test_desks_stand_alone_and_shares_add_up_with_zones_and_a_threshold(capital):
    rows = [row | {"book": "AB"[n % 2]} for n, row in enumerate(one_of_every_type(np.random.default_rng(3)))]
    options = {"standardised": DURATION, "capital": capital_of(capital)}
    result = under_crr(rows, MARKET, **options)
    assert (result.standardised.fx == 0) == (capital == 10**12)
    shares = result.allocation.of_positions("standardised", result.netted_quantity)
    assert shares.sum() == approx(result.standardised.charge)
    alone = under_crr(rows[::2], MARKET, **options).standardised.charge
    assert result.desks[0].figures["standardised"] == approx(alone)


def test_a_rulebook_stored_before_these_tables_loads_without_them():
    stored = load_rulebook("basel-2").model_dump(
        mode="json", exclude={"duration_zones": True, "funds": True, "fx": {"threshold_pct"}}
    )
    assert Rulebook.model_validate(stored) == load_rulebook("basel-2")


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    """Its threshold is 50,000, which the desk `Long` is over, and the bank and the desk `Short` are within."""
    settings = '[rules]\nrulebook = "crr"\napproaches = ["standardised"]\n[standardised]\nmethod = "duration"\n'
    bank = Bank(tmp_path_factory.mktemp("crr"), settings=settings).loaded(TODAY)
    bank.load_fx(bank.write("fx.csv", history_file("SIMULATED", ["EUR"], np.array([[1.25]]), str(TODAY), 4)))
    rows = [
        *(cash("EUR", 48_000, book="Long"), cash("EUR", -16_000, book="Short")),
        bond("FAR", 1e6, "2035-06-15", book="Long", issuer_type="corporate", rating="BBB"),
        bond("HEDGE", -2e5, "2031-06-15", book="Short"),
        bill("NEAR", -3e6, "2024-03-15", price=96, book="Short"),
    ]
    bank.load_positions(bank.write("book.csv", rows), TODAY)
    return bank, bank.run(TODAY)


def test_a_run_replays_and_each_desks_charge_is_explained_as_it_was_stored(bank):
    workspace, found = bank
    assert workspace.audit.replay(found.run_id).to_json()["differences"] == []
    for desk, charge in (("Long", 0.08 * 60_000), ("Short", 0)):
        [step] = workspace.audit.explain(found.run_id, figure=f"books.{desk}.fx").steps
        assert step.value == found.to_json()["books"][desk]["fx"] == approx(charge)
    [ladder] = workspace.audit.explain(found.run_id, figure="standardised.ladders.USD").steps
    assert sum(part.value for part in ladder.parts) == approx(ladder.value)
    assert {part.rule for part in ladder.parts} == {"CRR Article 340"}


def test_each_trade_tried_crosses_the_threshold_or_not_on_its_own(bank):
    workspace, _ = bank
    trades = [cash("EUR", 8_000, book="Short") | {"id": "SMALL"}, cash("EUR", 16_000, book="Short") | {"id": "LARGE"}]
    tried = workspace.what_if(TODAY, add=workspace.write("trades.csv", trades), each=True).to_json()["each"]
    added = {each["name"].split()[0]: each["charges"]["standardised"]["change"] for each in tried}
    assert added == approx({"SMALL": 0, "LARGE": 0.08 * 60_000}, abs=1e-6)


@pytest.mark.parametrize(("language", "threshold"), [("en", "Threshold"), ("id", "Ambang batas")])
def test_the_workbook_has_the_zones_and_the_threshold_as_formulas(bank, language, threshold):
    workspace, _ = bank
    workspace.report(TODAY, out=workspace.folder / f"{language}.xlsx", language=language)
    rows = [row for sheet in opened(workspace.folder / f"{language}.xlsx", formulas=True) for row in sheet.values]
    [line] = [[cell for cell in row if cell] for row in rows if row and row[0] == threshold]
    assert line[1].startswith("=")
    assert sum("CRR Article 340" in str(row[0]) for row in rows if row) == 2
