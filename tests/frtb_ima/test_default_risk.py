"""The simulation of defaults, against arithmetic, quadrature and a plain twin. All books are invented."""

import datetime as dt
import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import brentq
from scipy.stats import binom, norm

from capital_engine.domain.columns import texts
from capital_engine.domain.errors import Refusal
from capital_engine.domain.ima_settings import DefaultSettings
from capital_engine.frtb.jumps import Claims
from capital_engine.frtb_ima.default_risk import sampling, simulation
from capital_engine.frtb_ima.default_risk.loss_table import Defaults, LossTable
from capital_engine.frtb_ima.default_risk.measurement import measure_defaults
from capital_engine.frtb_ima.default_risk.model import DefaultModel
from capital_engine.frtb_ima.default_risk.quantile import estimate_quantile
from capital_engine.inputs.positions.reader import read_positions
from capital_engine.inputs.tables.file_format import FileFormat
from tests.frtb_ima.plain_defaults import Position, loss_of, plain_default_risk
from tests.support.books import TODAY, as_csv, bond, position, scaled, snapshot, swap
from tests.support.default_swaps import cds
from tests.support.options import SPOTS, after, black_scholes, flat_market, index_option, share_option

PD_PCT = {"AAA": 0, "AA": 0.02, "A": 0.05, "BBB": 0.15, "BB": 0.6, "B": 3, "CCC": 26, "NR": 1}
CALIBRATION = {"global_pct": 12, "region_pct": 4, "sector_pct": 4, "recovery_sensitivity": 0, "pd_pct": PD_PCT}
NODES, NODE_WEIGHTS = np.polynomial.hermite_e.hermegauss(120)
NODE_WEIGHTS = NODE_WEIGHTS / NODE_WEIGHTS.sum()


def debt(id, quantity, issuer="Mill", rating="B", days=1825, price=100, **terms):
    """With no coupon, so that its value is its price."""
    own = {"issuer": issuer, "issuer_type": "corporate", "rating": rating, "sector": "materials", "book": "A"}
    return bond(id, quantity, after(days), 0, price) | own | terms


def day_of(rows, settings=(), **calibration):
    ima = {"desks": ["A"], "default": CALIBRATION | calibration}
    return snapshot(rows, flat_market(), approaches=["frtb"], rulebook="basel-3", frtb_ima=ima, **dict(settings))


def measured(rows, holdings=("A",), approved=None, settings=(), **calibration):
    """Each holding is some desks, whose names are single letters."""
    day = day_of([{"book": "A"} | row for row in rows], settings, **calibration)
    by_desk = day.book.holdings_by_desk()

    def held(choices):
        return sparse.csr_array([[float(desk in choice) for desk in day.book.desks] for choice in choices]) @ by_desk

    approved = held(approved or sorted(set("".join(holdings))))
    return measure_defaults(day.valuation(need_all_sources=True), held(holdings), approved, day.settings, day.rulebook)


def charge(rows, **options):
    return measured(rows, **options).first.quantile


def messages(result, code):
    return " ".join(notice.message for notice in result.notices if notice.code == code)


def chance_of_more_than(defaults, obligors, pd, correlation=0.2):
    conditional = norm.cdf((norm.ppf(pd) - math.sqrt(correlation) * NODES) / math.sqrt(1 - correlation))
    return NODE_WEIGHTS @ binom.sf(defaults, obligors, conditional)


def equal_names(count, quantity=1e6, rating="NR", prefix="N", **terms):
    return [debt(f"{prefix}{number}", quantity, f"{prefix}{number}", rating, **terms) for number in range(count)]


def mixed_book(seed, names=16):
    """Rows of a file, and the same as plain positions. Only a swap's value is taken from the engine."""
    random, rows, plain = np.random.default_rng(seed), [], []
    for number in range(names):
        issuer, currency = f"Name {number}", str(random.choice(["USD", "EUR", "GBP"]))
        rating, rate = str(random.choice(["AA", "BBB-", "BB+", "B", "CC", "NR"])), SPOTS.get(f"fx:{currency}", 1)
        sector = str(random.choice(["financial", "consumer", "health"]))
        terms = {"issuer": issuer, "rating": rating, "sector": sector, "currency": currency, "book": "A"}
        name = Position(issuer, "debt", 0, rating=rating, region=currency, sector=sector)
        for seniority in ("covered", "senior", "junior"):
            face, days = int(random.integers(-5, 10)) * 1e6 + 1e5, int(random.choice([40, 200, 3000]))
            price = int(random.integers(30, 110))
            rows.append(debt(f"{seniority}{number}", face, days=days, price=price, seniority=seniority, **terms))
            amounts = {"face": face * rate, "value": face * rate * price / 100}
            plain.append(replace(name, years=days / 365, seniority=seniority, **amounts))
        notional = int(random.integers(-6, 4)) * 1e6 + 2e5
        rows.append(cds(f"CDS{number}", notional, "2023-12-20", lgd_pct=60, **terms))
        plain.append(replace(name, kind="cds", face=notional * rate, years=188 / 365, lgd_pct=60))
        if currency == "USD":
            shares, puts = (int(random.integers(-20, 40)) * 1000 + 1 for _ in range(2))
            rows.append(position(f"S{number}", "equity", shares, price=100, **terms))
            plain.append(replace(name, kind="share", value=100.0 * shares))
            put = {"underlying": f"S{number}", "call_put": "put", "expiry": after(146)}
            rows.append(share_option(f"PUT{number}", puts, **put, **terms))
            jump = black_scholes(100, 105, 0.4, sign=-1)[0] - 105 * math.exp(-0.04 * 0.4)
            plain.append(replace(name, kind="share", value=puts * jump, years=0.4))
    valuation = day_of(rows).valuation(need_all_sources=True)
    value = dict(zip(valuation.book.instruments.id, valuation.unit_value * valuation.book.quantity, strict=True))
    pairs = zip(rows, plain, strict=True)
    return rows, [replace(each, value=value[row["id"]]) if each.kind == "cds" else each for row, each in pairs]


class TestExactValues:
    def test_a_hundred_equal_obligors_lose_sixteen(self):
        assert chance_of_more_than(16, 100, 0.01) < 0.001 < chance_of_more_than(15, 100, 0.01)
        first = measured(equal_names(100)).first
        assert first.quantile == pytest.approx(16 * 750_000, rel=1e-12)
        assert first.obligors.contribution == pytest.approx(np.full(100, 16 * 7500), rel=0.5)

    def test_the_quantile_of_a_few_obligors_is_a_loss_that_can_happen(self):
        """The bank's 0.03% is inside the tail, so the quantile is the small bond's 500,000 × (0.98 − 0.25)."""
        rows = [debt("SMALL", 5e5, price=98), debt("LARGE", 15e6, "Bank", "AA"), debt("SHORT", -4e7, "State", "AAA")]
        first = measured(rows).first
        assert (first.low, first.quantile, first.high) == pytest.approx([365_000] * 3, rel=1e-12)
        assert first.obligors.issuer.tolist() == ["Bank", "Mill", "State"]
        assert first.obligors.contribution == pytest.approx([0, 365_000, 0])
        assert first.obligors.jump_to_default == pytest.approx([11.25e6, 365_000, -3e7])

    def test_recoveries_fall_in_a_bad_year(self):
        """One obligor's loss falls as G rises, so the quantile is at the G under which it defaults 0.1% of the time."""

        def excess(highest):
            factor = np.linspace(-9, highest, 4001)
            pd = norm.cdf((norm.ppf(0.03) - math.sqrt(0.12) * factor) / math.sqrt(0.88))
            return np.trapezoid(pd * norm.pdf(factor), factor) - 0.001

        lgd = norm.cdf(norm.ppf(0.75) * math.sqrt(1.25) - 0.5 * brentq(excess, -5, 0))
        assert charge([debt("B", 1e6)], recovery_sensitivity=0.5) == pytest.approx(1e6 * lgd, rel=1e-3)

    def test_debt_in_default_can_still_recover_less_than_its_price(self):
        lgd = norm.cdf(norm.ppf(0.75) * math.sqrt(1.09) + 0.3 * norm.ppf(0.999))
        unpaid = debt("B", 1e6, rating="D", days=-100, price=20)
        assert charge([unpaid], recovery_sensitivity=0.3) == pytest.approx(1e6 * (0.2 - (1 - lgd)), rel=0.01)

    @pytest.mark.parametrize(("days", "loss"), [(10, 0), (15, 750_000)])
    def test_a_position_is_at_risk_only_until_it_matures(self, days, loss):
        """1 − 0.97^(10/365) is 0.083%, and for 15 days it is 0.125%. There is no floor of three months."""
        assert charge([debt("B", 1e6, days=days)]) == pytest.approx(loss)

    def test_a_hedge_counts_only_until_it_matures(self):
        assert charge([debt("LONG", 1e6), debt("SHORT", -1e6, days=400)], recovery_sensitivity=0.3) == 0
        assert charge([debt("LONG", 1e6), debt("SHORT", -1e6, days=300)]) == pytest.approx(750_000)

    def test_a_short_that_outlasts_a_long_does_not_hide_an_early_default(self):
        assert charge([debt("LONG", 2e6, days=60), debt("SHORT", -1e6)]) == pytest.approx(750_000)

    def test_a_long_never_gains_and_a_short_never_loses(self):
        """A bond at 10 would recover 25. Neither side of it changes what the other bond loses."""
        for side in (1, -1):
            assert charge([debt("PAR", 1e6), debt("CHEAP", side * 1e6, price=10)]) == pytest.approx(750_000)

    def test_a_book_of_shorts_is_charged_nothing(self):
        result = measured(equal_names(30, -1e6, "CCC"))
        assert (result.first.quantile, result.first.high) == (0, 0)
        assert not result.gradients.any()

    def test_a_bond_future_loses_what_its_bond_does(self):
        future = debt("F", 1e6, price=90, type="bond_future", delivery=after(90))
        assert charge([future]) == pytest.approx(650_000)
        assert charge([future | {"delivery": after(10)}]) == 0

    def test_a_sold_put_on_a_bond_loses_its_strike_less_the_recovery_and_its_value(self):
        terms = {"type": "bond_option", "call_put": "put", "strike": 85, "expiry": after(200), "volatility_pct": 10}
        put = debt("P", -1e6, price=80, lgd_pct=60, **terms)
        [value] = day_of([put]).valuation(need_all_sources=True).unit_value
        assert charge([put]) == pytest.approx(1e6 * (0.85 - 0.40 - value))

    def test_a_share_falls_to_nothing_whatever_the_year(self):
        share = position("ACME", "equity", 1000, rating="B")
        assert charge([share], recovery_sensitivity=2) == pytest.approx(100_000)

    def test_a_sovereign_that_the_standardised_approach_exempts_still_counts(self):
        rows = [debt("B", 1e6, "State", "BB", issuer_type="government", sector=None)]
        assert charge(rows, settings={"standardised": {"zero_risk_issuers": ["State"]}}) == pytest.approx(750_000)

    def test_a_quantile_at_a_jump_is_warned_of(self):
        result = measured([debt("B", 1e6, pd_pct=0.1)])
        assert "from 0 to 750,000" in messages(result, "ima_default_imprecise")


class TestObligors:
    def test_the_pd_is_the_banks_own_or_else_the_worst_ratings(self):
        rows = [
            *(debt(f"A{rating}", 1e6, "Worst", rating) for rating in ("A", "BB-", "NR")),
            *(debt(f"B{pd_pct}", 1e6, "Own", "B", pd_pct=pd_pct) for pd_pct in (1.5, 2, None)),
            debt("C", 1e6, "Floored", "AAA"),
            debt("D", 1e6, "Floored own", "A", pd_pct=0.01),
            debt("E", 1e6, "Near default", "C"),
            debt("F", 1e6, "In default", "D", price=20, pd_pct=4),
            debt("G", 1e6, "Unrated", "NR"),
            position("Fund", "fund", 100, price=10, rating="AAA"),
        ]
        result = measured(rows)
        assert dict(zip(result.first.obligors.issuer, result.first.obligors.pd_pct, strict=True)) == {
            "Worst": 0.6,
            "Own": 2,
            "Floored": 0.03,
            "Floored own": 0.03,
            "Near default": 26,
            "In default": 100,
            "Unrated": 1,
            "Fund": 1,
        }
        assert "takes the highest: Own." in messages(result, "ima_default_estimates_differ")
        assert "whatever its pd_pct: In default." in messages(result, "ima_default_estimates_differ")
        assert "takes the worst: Worst." in messages(result, "ima_default_issuer_differs")
        assert "Fund" in messages(result, "ima_default_no_look_through")

    def test_the_largest_position_gives_the_region_and_sector(self):
        """EUR 1m is USD 1.1m, and a short is as large as a long."""
        rows = [debt("A", 1.05e6), debt("B", -1e6, currency="EUR", sector="health"), debt("C", 1e5, "X", sector=None)]
        result = measured(rows)
        assert result.first.obligors.region.tolist() == ["EUR", "USD"]
        assert result.first.obligors.sector.tolist() == ["health", "other"]
        assert "Mill" in messages(result, "ima_default_issuer_differs")
        assert ": X." in messages(result, "ima_default_no_sector")

    def test_the_banks_own_lgd_comes_first_and_a_hedge_without_it_is_warned_of(self):
        result = measured([debt("LONG", 2e6, lgd_pct=45), debt("SHORT", -1e6)])
        assert result.first.quantile == pytest.approx(2e6 * 0.45 - 1e6 * 0.75)
        assert "lgd_pct" in messages(result, "ima_default_estimates_differ")

    def test_a_share_nets_with_debt_only_if_it_names_the_issuer(self):
        rows = [debt("B", 1e6), position("ACME", "equity", -5000, sector="materials")]
        assert "ACME" in messages(measured(rows), "ima_default_share_alone")
        named = measured([rows[0], rows[1] | {"issuer": "Mill"}])
        assert (named.first.quantile, named.notices) == (pytest.approx(250_000), ())

    def test_a_share_index_is_left_out_with_a_warning(self):
        result = measured([index_option("INDEX", 100)])
        assert (result.first.quantile, len(result.first.obligors)) == (0, 0)
        assert "INDEX" in messages(result, "ima_default_no_look_through")

    def test_an_ineligible_desk_describes_an_obligor_and_an_unapproved_one_does_not(self):
        rows = [debt("B", 1e6, rating="AA"), debt("C", 1e6, book="B"), index_option("INDEX", 1, book="B")]
        assert charge(rows, approved="AB") == pytest.approx(750_000)
        alone = measured(rows)
        assert (alone.first.quantile, alone.notices) == (0, ())


class TestAgainstThePlainTwin:
    @pytest.mark.parametrize(("seed", "side", "sensitivity"), [(1, 1, 0.3), (2, -1, 0.8), (3, 1, 0)])
    def test_books_of_bonds_swaps_shares_and_options_in_three_currencies(self, seed, side, sensitivity):
        rows, plain = mixed_book(seed)
        plain = [replace(each, face=side * each.face, value=side * each.value) for each in plain]
        least, _, most = plain_default_risk(plain, CALIBRATION | {"recovery_sensitivity": sensitivity}, 500_000)
        first = measured(scaled(rows, side), recovery_sensitivity=sensitivity).first
        assert 0 < least <= first.quantile <= most
        expected = {each.issuer: 0.0 for each in plain}
        for each in plain:
            expected[each.issuer] += loss_of(each, np.zeros(1), 0)[0]
        assert dict(zip(first.obligors.issuer, first.obligors.jump_to_default, strict=True)) == pytest.approx(expected)

    @pytest.mark.parametrize("sensitivity", [0, 0.7])
    def test_the_loss_table_gives_each_positions_own_loss(self, sensitivity):
        random, count, paths = np.random.default_rng(5), 90, 300
        pd, obligor = np.array([0.0003, 0.05, 0.4, 1]), random.integers(4, size=count)
        years, price = random.choice([0.01, 0.3, 0.7, 1, 9, np.inf], count), random.uniform(-0.1, 1.2, count)
        mean_lgd, quantity = random.choice([0, 0.25, 0.75, 1], count), random.normal(size=count)
        settings = DefaultSettings(**CALIBRATION | {"recovery_sensitivity": sensitivity})
        model = DefaultModel.of(pd, texts(["USD"] * 4), texts(["other"] * 4), settings)
        claims = Claims(np.arange(count), texts(["senior"] * count), years, np.ones(count), np.ones(count), price - 1)
        table, factor = LossTable(model, claims, obligor, mean_lgd), 2 * random.normal(size=paths)
        defaulter = random.integers(4, size=paths)
        chance = pd[defaulter] * random.random(paths)

        expected = np.zeros((paths, count))
        for each in range(count):
            row = Position("", "debt", price[each], 1, lgd_pct=100 * mean_lgd[each])
            is_hit = (defaulter == obligor[each]) & (chance < 1 - (1 - pd[defaulter]) ** min(years[each], 1))
            expected[:, each] = is_hit * loss_of(row, factor, sensitivity)
        hits = table.hits(Defaults(np.arange(paths), defaulter, norm.ppf(chance)), factor)
        assert hits @ table.entries(quantity) == pytest.approx(expected @ quantity)
        assert table.by_claim(np.ones(paths) @ hits) == pytest.approx(expected.sum(axis=0))


class TestHoldings:
    def test_the_order_of_rows_changes_nothing_and_twice_the_book_is_twice_the_charge(self):
        rows, _ = mixed_book(4, names=8)
        once = charge(rows, recovery_sensitivity=0.3)
        assert charge(rows[::-1], recovery_sensitivity=0.3) == once
        assert charge(scaled(rows, 2), recovery_sensitivity=0.3) == pytest.approx(2 * once, rel=1e-9)

    def test_the_modelled_book_owes_nothing_to_the_other_holdings(self):
        rows = [*mixed_book(4, names=8)[0], debt("X", 5e7, "Abbey", currency="GBP", sector="technology", book="B")]
        among_others = measured(rows, ("A", "AB", "B", ""), recovery_sensitivity=0.3)
        assert among_others.first.quantile == pytest.approx(charge(rows, recovery_sensitivity=0.3), rel=1e-9)
        assert "Abbey" not in among_others.first.obligors.issuer
        assert among_others.quantiles[3] == 0

    def test_a_small_desk_makes_a_small_difference_and_not_noise(self):
        """It can lose at most 1,000, which is far less than the error of simulating."""
        rows = [*mixed_book(4, names=8)[0], debt("X", 1000, "Abbey", "CCC", book="B")]
        result = measured(rows, ("AB", "A"), recovery_sensitivity=0.3)
        assert 0 <= result.quantiles[0] - result.quantiles[1] <= 1000 < (result.first.high - result.first.low) / 10

    def test_a_holding_is_as_precise_without_the_desk_that_made_the_tail(self):
        rows = [*equal_names(100), debt("GIANT", 1e9, "Giant", "BB", book="B")]
        result = measured(rows, ("AB", "A", "B"))
        assert result.quantiles[1:] == pytest.approx([16 * 750_000, 7.5e8])

    def test_an_empty_modelled_book_is_charged_nothing(self):
        result = measured([debt("B", 1e6)], ("", "A"))
        assert result.quantiles == pytest.approx([0, 750_000])
        assert (result.first.paths, len(result.first.obligors)) == (0, 0)

    def test_gradients_add_up_to_the_quantile_and_cover_what_two_desks_net_to_nothing(self):
        rows = [debt("B", 1e6), debt("FLAT", 1e6, price=90), debt("FLAT", -1e6, price=90, book="B")]
        assert measured(rows, ("AB",)).gradients == pytest.approx([0.75, 0.65])
        rows, _ = mixed_book(4, names=8)
        result = measured(rows, recovery_sensitivity=0.3)
        assert result.gradients @ day_of(rows).book.quantity == pytest.approx(result.first.quantile)
        assert result.first.obligors.contribution.sum() == pytest.approx(result.first.quantile)


class TestPrecision:
    def test_plain_paths_count_as_themselves(self):
        losses = np.random.default_rng(1).random((400, 1000))
        estimate = estimate_quantile(losses, np.ones_like(losses), 0.001)
        assert estimate.quantile == np.sort(losses, axis=None)[-401]
        assert estimate.plain_paths == pytest.approx(400_000, rel=0.25)
        assert estimate.high - estimate.low == pytest.approx(2 * 1.96 * math.sqrt(0.001 / 400_000), rel=0.35)

    def test_the_error_is_within_that_of_a_million_paths_and_the_interval_covers_it(self, monkeypatch):
        """Twenty equal obligors with one factor. At k = 0.5, n defaults exceed x when G is under a known bound."""
        calibration = {"global_pct": 20, "region_pct": 0, "sector_pct": 0, "recovery_sensitivity": 0.5}
        factor = np.linspace(-8, 8, 40_001)
        pd = norm.cdf((norm.ppf(0.03) - math.sqrt(0.2) * factor) / math.sqrt(0.8))
        lgd = norm.cdf(norm.ppf(0.75) * math.sqrt(1.25) - 0.5 * factor)

        def chance_above(loss):
            return np.trapezoid(binom.sf(np.floor(loss / 1e6 / lgd), 20, pd) * norm.pdf(factor), factor)

        rows, errors, covered = equal_names(20, rating="B"), [], 0
        monkeypatch.setattr(sampling, "_MOST_PATHS", 4)  # as few as a large book gets
        for seed in range(12):
            monkeypatch.setattr(sampling, "SEED", seed)
            first = measured(rows, **calibration).first
            errors.append(chance_above(first.quantile) - 0.001)
            covered += chance_above(first.high) <= 0.001 <= chance_above(first.low)
        assert np.mean(np.square(errors)) < 0.001 * 0.999 / 1_000_000
        assert covered >= 11

    def test_a_simulation_that_stops_short_says_so(self, monkeypatch):
        monkeypatch.setattr(simulation, "_FEWEST_BATCHES", 8)
        monkeypatch.setattr(sampling, "_MOST_PATHS", 4)
        monkeypatch.setattr(simulation, "_MOST_PATHS", 0)
        result = measured(mixed_book(4, names=8)[0], recovery_sensitivity=0.5)
        assert "not 1,000,000" in messages(result, "ima_default_imprecise")


class TestReadingEstimates:
    @pytest.fixture
    def read(self, tmp_path):
        def reader(rows, **form):
            (path := tmp_path / "positions.csv").write_text(as_csv(rows))
            return read_positions(path, TODAY, FileFormat(**form))

        return reader

    @pytest.mark.parametrize(
        ("terms", "is_doubtful"),
        [
            ({"lgd_pct": 0.45}, True),
            ({"lgd_pct": 1}, True),
            ({"lgd_pct": "45%", "pd_pct": "2.5%"}, False),
            ({"pd_pct": 0.03, "rating": "B"}, True),
            ({"pd_pct": 0.26, "rating": "CCC"}, True),
            ({"pd_pct": 0.0005, "rating": "A"}, True),
            ({"pd_pct": 0.05, "rating": "A"}, False),
            ({"pd_pct": 0.6, "rating": "BB"}, False),
        ],
    )
    def test_a_fraction_given_for_percent_is_warned_of(self, read, terms, is_doubtful):
        codes = [notice.code for notice in read([debt("B", 1e6, **terms)]).report.notices]
        assert codes == ["fractions_for_percent"] * is_doubtful

    @pytest.mark.parametrize("name", ["pd_pct", "lgd_pct"])
    def test_an_estimate_over_a_hundred_is_refused_unless_the_column_is_ignored(self, read, name):
        rows = [debt("B", 1e6, **{name: 150})]
        with pytest.raises(Refusal, match="cannot be a percentage: it must be from 0 to 100"):
            read(rows)
        assert np.isnan(getattr(read(rows, ignore=(name,)).instruments, name)).all()

    def test_a_shares_lgd_is_ignored_with_a_warning_and_a_counterpartys_pd_without(self, read):
        rows = [position("ACME", "equity", 10, lgd_pct=90), swap("S", 1e6, dt.date(2028, 6, 15), pd_pct=2)]
        [notice] = read(rows).report.notices
        assert (notice.code, "lgd_pct" in notice.message) == ("cell_ignored", True)
