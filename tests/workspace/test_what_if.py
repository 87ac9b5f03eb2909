"""A what-if equals a real run of the changed book."""

import pytest
from pytest import approx

from capital_engine import Refusal
from fixtures.simulate import history_file
from tests.support.banks import DAYS, Bank
from tests.support.books import TENORS, bond, curve_history, position, price_history, swap, warned
from tests.support.credit import ISSUER
from tests.support.options import LARGE_CONSUMER, share_option

DAY = DAYS[-1]
SETTINGS = """
[rules]
rulebook = "basel-3"
approaches = ["standardised", "internal_model", "frtb"]

[curves.EUR]
currency = "EUR"

[limits]
stress_loss = 1e7
books.Rates.pv01 = 7000

[stress]
"""
LONG = bond("LONG", 10e6, "2030-05-15", price=101.5, book="Rates")
MILL = bond("MILL", 3e6, "2027-05-15", book="Credit", **ISSUER)
SHORT = LONG | {"quantity": -2e6, "book": "Credit"}
HELD = [LONG, MILL, SHORT]
NEW = [
    bond("EURO", 2e6, "2029-03-01", currency="EUR", spread_series="BBB", book="New", **ISSUER),
    position("ACME", "equity", 5000, book="New", **LARGE_CONSUMER),
    share_option("CALL", -4000, volatility_series="ACME", book="New"),
]


def bank_with(folder, rows):
    bank = Bank(folder, settings=SETTINGS)
    bank.write(f"positions-{DAY}.csv", rows)
    return bank.once("markets and book", lambda: load_all(bank))


def load_all(bank):
    for seed, (kind, name, last) in enumerate(
        [("prices", "ACME", 100), ("fx", "EUR", 1.1), ("spreads", "BBB", 1.5), ("volatilities", "ACME", 25)]
    ):
        levels = price_history(last, 300, 10 + seed).values
        bank.load(kind, bank.write(f"{kind}.csv", history_file("SIMULATED", [name], levels, DAY, 4)))
    euro = history_file("SIMULATED", TENORS, 100 * curve_history(300, 9, 0.03).values, DAY, 4)
    bank.load_curve(bank.write("euro.csv", euro), "EUR")
    bank.loaded(DAY)


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    return bank_with(tmp_path_factory.mktemp("asked"), HELD)


@pytest.fixture(scope="module")
def real_run(tmp_path_factory):
    """With no earlier run, the internal model's average is of that book alone."""
    other = bank_with(tmp_path_factory.mktemp("real"), HELD)

    def of(rows, overrides=()):
        other.load_positions(other.write("merged.csv", rows), DAY)
        return other.run(DAY, overrides=overrides).to_json()

    return of


def assert_same(answer, side, run):
    for approach, figures in run["adequacy"].items():
        assert answer["charges"][approach][side] == approx(figures["charge"], rel=1e-9)
        assert answer["car_pct"][approach][side] == approx(figures["car_pct"], rel=1e-9)
    assert answer["var_1d"][side] == approx(run["internal_model"]["var_1d"], rel=1e-9)
    limits = {each["setting"]: each[side] for each in answer["limits"]}
    assert limits["limits.stress_loss"] == approx(run["limits"]["stress_loss"]["figure"], rel=1e-9)


@pytest.mark.parametrize(
    ("trades", "question", "merged"),
    [
        (NEW, {}, [*HELD, *NEW]),
        ([{"id": "MILL", "quantity": -1e6}], {}, [*HELD, MILL | {"quantity": -1e6}]),
        ([{"id": "MILL", "quantity": -3e6}, NEW[1]], {}, [LONG, SHORT, NEW[1]]),
        (None, {"remove": "LONG"}, [MILL]),
        (None, {"without_book": "Credit"}, [LONG]),
        ([{"id": "LONG", "quantity": 1e6}], {"remove": "LONG"}, [MILL, LONG | {"quantity": 1e6}]),
        (NEW[:1], {"overrides": ["internal_model.method=historical"]}, [*HELD, NEW[0]]),
    ],
    ids=["new series", "held id", "closed", "remove", "without desk", "replace", "set"],
)
def test_a_what_if_equals_a_real_run_of_the_merged_book(bank, real_run, trades, question, merged):
    answer = bank.what_if(DAY, add=trades and bank.write("trades.csv", trades), **question).to_json()
    assert_same(answer, "after", real_run(merged, question.get("overrides", ())))
    if trades is NEW or "overrides" in question:
        assert_same(answer, "before", real_run(HELD, question.get("overrides", ())))


def test_each_row_or_group_is_tried_alone_and_ranked(bank, real_run):
    pair = [swap("PAY", -5e6, "2030-06-15", book="Rates"), MILL | {"quantity": -3e6}]
    trades = [{"id": "LONG", "quantity": 5e6, "book": "Rates"}, *(row | {"group": "hedge"} for row in pair)]
    answer = bank.what_if(DAY, add=bank.write("trades.csv", trades), each=True).to_json()
    hedge, more = answer["each"]
    assert (answer["ranked_by"], hedge["name"], more["name"]) == ("frtb", "hedge", "LONG (row 2)")
    assert_same(hedge, "after", real_run([*HELD, *pair]))
    assert_same(more, "after", real_run([*HELD, LONG | {"quantity": 5e6}]))
    assert [[limit["setting"] for limit in each["limits_passed"]] for each in (hedge, more)] == [
        [],
        ["limits.books.Rates.pv01"],
    ]


def test_a_trade_in_a_held_id_counts_against_its_desks_limit(bank):
    """MILL is on one desk alone, so a row that names none belongs there."""
    trades = bank.write("trades.csv", "id,quantity\nMILL,3000000\n")
    answer = bank.what_if(DAY, add=trades, remove="LONG", each=True, overrides=["limits.books.Credit.pv01=1e6"])
    named = bank.write("trades.csv", "id,quantity,book\nMILL,3000000,Credit\n")
    same = bank.what_if(DAY, add=named, remove="LONG", overrides=["limits.books.Credit.pv01=1e6"])
    assert answer.after.limits == answer.each[0].limits == same.after.limits


def test_a_trade_that_belongs_to_no_one_desk_is_named(bank):
    answer = bank.what_if(DAY, add=bank.write("trades.csv", "id,quantity\nMILL,1\nLONG,1\n"))
    assert warned(answer)["limit_not_checked"].endswith("no desk's limit: LONG.")


def test_a_desk_goes_with_its_loaded_sensitivities(tmp_path, real_run):
    bank = bank_with(tmp_path, HELD)
    loaded = "risk_class,bucket,name,amount,book\nresidual,exotic,Rain,5e6,Exotics\nresidual,exotic,Snow,1e6,Credit\n"
    bank.load_sensitivities(bank.write("own.csv", loaded), DAY)
    before, after = bank.what_if(DAY, without_book="Exotics").charges["frtb"]
    assert before - after == approx(0.01 * 5e6)
    assert_same(bank.what_if(DAY, without_book=["Exotics", "Credit"]).to_json(), "after", real_run([LONG]))


def test_only_a_log_entry_is_stored(bank):
    counts, entries = bank.row_counts(), len(bank.audit.log().entries)
    assert "what_if_held_throughout" in warned(bank.what_if(DAY, remove="MILL"))
    assert (bank.row_counts(), len(bank.audit.log().entries)) == (counts, entries + 1)
    assert bank.audit.verify().ok


def test_a_book_with_nothing_left_has_no_charge(bank):
    answer = bank.what_if(DAY, without_book=["Rates", "Credit"])
    assert [after for _, after in answer.charges.values()] == [0, 0, 0]


@pytest.mark.parametrize(
    ("trades", "question", "said"),
    [
        (None, {}, "Give --add"),
        (None, {"remove": "MILL", "each": True}, "needs --add"),
        (None, {"remove": "MILK"}, "has no 'MILK'"),
        (None, {"without_book": "Debit"}, "It has Credit, Rates"),
        ("id,quantity\nUNKNOWN,5\n", {}, "type"),
        ("id,quantity,coupon_pct\nMILL,5,9\n", {}, "differs from what the book has"),
    ],
)
def test_a_question_that_cannot_be_answered_is_refused(bank, trades, question, said):
    with pytest.raises(Refusal, match=said):
        bank.what_if(DAY, add=trades and bank.write("trades.csv", trades), **question)


def test_the_internal_model_is_compared_as_if_each_book_had_been_held_throughout(tmp_path):
    bank = Bank(tmp_path).loaded()
    bank.with_runs(DAYS[0], DAY)
    doubled = bank.write("trades.csv", "id,quantity\nLONG,10000000\nSHORT,-4000000\n")
    before, after = bank.what_if(DAY, add=doubled).charges["internal_model"]
    assert after == approx(2 * before)


def test_each_trade_is_charged_at_the_banks_own_multiplier(tmp_path):
    (tmp_path / "strict.toml").write_text('extends = "basel-2"\n[internal_model]\nmultiplier = 3.5\n')
    bank = Bank(tmp_path, settings='[rules]\nrulebook = "strict.toml"').loaded(DAY)
    bank.load_positions(bank.write("book.csv", [bond("B", 1e6, "2028-06-15")]), DAY)  # AAA, with no specific risk
    var_10d = bank.run(DAY).to_json()["internal_model"]["var_10d"]
    answer = bank.what_if(DAY, add=bank.write("trades.csv", "id,quantity\nB,1000000\nB,2000000\n"), each=True)
    found = sorted(each["charges"]["internal_model"]["after"] for each in answer.to_json()["each"])
    assert found == approx([3.5 * 2 * var_10d, 3.5 * 3 * var_10d])
