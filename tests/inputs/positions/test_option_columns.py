import pytest

from capital_engine import Refusal
from capital_engine.inputs.positions.reader import read_positions
from capital_engine.inputs.tables.file_format import FileFormat
from tests.support.books import TODAY, as_csv, book_of, position, warned
from tests.support.options import after, cap, future, fx_option, oil_option, share_option, swaption

PLAIN = share_option("A", 1)


@pytest.mark.parametrize(
    ("row", "column", "problem"),
    [
        (share_option("B", 1, expiry=after(-6)), "expiry", "has expired"),
        (share_option("B", 1, underlying=None), "underlying", ""),
        (share_option("B", 1, strike=0), "strike", "is not above zero"),
        (share_option("B", 1, price=-1), "price", "is not above zero"),
        (share_option("B", 1, volatility_pct=None), "volatility_pct", "needs one, or a price"),
        (share_option("B", 1, volatility_pct=-5), "volatility_pct", "must be from 0"),
        (share_option("B", 1, volatility_pct=0), "volatility_pct", "no time value"),
        (share_option("B", 1, volatility_pct=0, price=0), "volatility_pct", "no time value"),
        (share_option("B", 1, volatility_pct=None, price=0), "volatility_pct", "or a price above zero"),
        (swaption("B", 1, volatility_bp=0), "volatility_bp", "no time value"),
        (cap("B", 1, volatility_bp=None, price=0), "volatility_bp", "or a price above zero"),
        (share_option("B", 1, call_put="payer"), "call_put", "must be call or put"),
        (share_option("B", 1, style="American"), "style", "the column `exercise`"),
        (share_option("B", 1, style="Bermudan"), "style", "load sensitivities"),
        (share_option("B", 1, exercise_type="A"), "exercise_type", "the column `exercise`"),
        (share_option("B", 1, barrier=120), "barrier", "load sensitivities"),
        (share_option("B", 1, multiplier=100), "multiplier", "not as contracts"),
        (future("B", 1, 90, contract_size=1000), "contract_size", "not as contracts"),
        (share_option("B", 1, currency="EUR"), "currency", "on the same underlying"),
        (future("B", 1, 90, underlying="XAU"), "type", "is not for gold"),
        (oil_option("B", 1, sector="consumer"), "sector", "is not one of a commodity's"),
        (fx_option("B", 1, counter_currency="EUR"), "counter_currency", "is the same"),
        (swaption("B", 1, call_put="call"), "call_put", "payer or receiver"),
        (swaption("B", 1, expiry="2029-06-15"), "expiry", "is not before maturity"),
        (swaption("B", 1, volatility_bp=None, volatility_pct=20), "volatility_bp", "needs one, or a price"),
        (cap("B", 1, issue_date="2023-04-15", maturity="2026-04-15"), "floating_rate_pct", "its fixing is needed"),
    ],
)
def test_an_option_that_cannot_be_right_is_refused_by_row(row, column, problem):
    with pytest.raises(Refusal) as refusal:
        book_of([PLAIN, row])
    [fault] = refusal.value.faults
    assert all(words in fault for words in ("row 3", column, problem)), fault


def test_one_underlying_cannot_be_both_a_share_and_a_commodity():
    with pytest.raises(Refusal, match=r"row 3, column type.*same underlying"):
        book_of([PLAIN, future("B", 1, 90, underlying="ACME")])


def test_a_european_style_and_a_multiplier_of_one_are_accepted():
    assert len(book_of([PLAIN | {"style": "European", "multiplier": 1}]).instruments) == 1


@pytest.mark.parametrize("row", [share_option("B", 1, volatility_pct=0.25), swaption("B", 1, volatility_bp=0.9)])
def test_a_volatility_that_looks_like_a_fraction_is_warned_of_by_row(saved, row):
    file = read_positions(saved(as_csv([PLAIN, row])), TODAY, FileFormat())
    assert "row 3" in warned(file.report)["fractions_for_percent"]


def test_what_one_row_says_of_an_underlying_holds_for_all():
    terms = book_of([PLAIN, position("ACME", "equity", 5)]).instruments
    assert (set(terms.sector), set(terms.rating), set(terms.issuer)) == ({"consumer"}, {"BBB"}, {"ACME"})


@pytest.mark.parametrize("make", [share_option, oil_option, fx_option, swaption, cap])
def test_an_option_priced_at_zero_did_not_trade_and_takes_its_volatility(saved, make):
    file = read_positions(saved(as_csv([make("B", 1, price=0)])), TODAY, FileFormat())
    assert "did not trade" in warned(file.report)["cell_ignored"]
    assert book_of([make("B", 1, price=0)]).content_digest == book_of([make("B", 1)]).content_digest


def test_an_option_may_be_worthless_on_its_last_day():
    assert book_of([share_option("B", 1, expiry=TODAY, price=0, volatility_pct=0)]).instruments.price[0] == 0
