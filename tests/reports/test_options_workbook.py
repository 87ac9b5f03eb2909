"""The sheets of options and commodities, on the starter's market data."""

import pytest
from pytest import approx

from tests.reports.test_frtb_workbook import values
from tests.support.banks import STARTER_DAY, after_first_night
from tests.support.workbooks import listed, named, opened, recalculated, without_values

QUICK = {"internal_model.volatility": "ewma", "internal_model.floor_at_equal_weights": False}
LADDER = {"rules.approaches": ["standardised"], "standardised.commodity_method": "ladder"}
OPTION_COLUMNS = "id,type,currency,quantity,underlying,call_put,strike,expiry,volatility_pct,volatility_series"


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    bank, run = after_first_night(tmp_path_factory.mktemp("sample"))
    return run.to_json(), values(bank, run), bank.value(STARTER_DAY).to_json()["instruments"]


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    return after_first_night(tmp_path_factory.mktemp("own"))[0]


def run_on(bank, folder, lines, overrides):
    (folder / "book.csv").write_text("\n".join(lines) + "\n")
    bank.load_positions(folder / "book.csv", STARTER_DAY)
    return bank.run(STARTER_DAY, overrides=overrides)


def test_the_first_page_and_mr1_have_commodities_gamma_and_vega(sample):
    run, book, _ = sample
    charge, shown = run["standardised"], {row[0]: row[1] for row in book["Comparison"].values}
    for part in ("commodity", "gamma", "vega"):
        assert shown[f"{part.title()} risk"] == approx(charge[part]) != 0
    rwa = [row[2] for row in book["MR1, MR3, MR4"].values if str(row[0]).isdigit()]
    expected = [charge["commodity"], charge["gamma"] + charge["vega"], charge["charge"]]
    assert [rwa[3], rwa[5], rwa[8]] == approx([12.5 * each for each in expected])


def test_the_listings_have_each_options_greeks_and_impacts(sample):
    run, book, instruments = sample
    options = listed(book["Options"])
    assert len(options) == 8
    for row in options:
        for greek in ("delta", "gamma", "vega"):
            assert row[f"{greek.title()}, per unit"] == approx(instruments[row["Id"]][greek])
    impacts = [each for of_class in run["standardised"]["options"].values() for each in of_class.values()]
    assert sum(row["Vega impact"] for row in listed(book["Delta-plus by option"])) == approx(
        sum(each["vega_impact"] for each in impacts)
    )


def test_changing_a_commoditys_band_moves_the_charge_as_the_engine_would(bank, tmp_path):
    lines = [
        "id,type,currency,quantity,underlying,maturity,price",
        "COPPER,commodity,IDR,100,,,",
        "NEAR,commodity_future,IDR,-30,COPPER,2025-05-21,",
    ]
    run = run_on(bank, tmp_path, lines, LADDER)
    path = bank.report(run_id=run.run_id).path

    def sell_far(book):  # which makes the remainder worth carrying to the last band
        next(row for row in book["Commodities"].iter_rows() if row[0].value == "Over 3y")[2].value = 50 * 8800

    copies = [without_values(path, tmp_path / "same.xlsx"), without_values(path, tmp_path / "far.xlsx", sell_far)]
    far = run_on(bank, tmp_path, [*lines, "FAR,commodity_future,IDR,-50,COPPER,2029-05-21,"], LADDER)
    for copy, expected in zip(recalculated(copies, tmp_path), (run, far), strict=True):
        found = opened(copy)
        shown = {row[0]: row[1] for row in found["Comparison"].values}
        assert shown["Commodity risk"] == approx(expected.to_json()["standardised"]["commodity"])


@pytest.mark.parametrize(
    ("quantity", "binds", "words"),
    [(-1000, "filtered_historical", "filtered historical"), (1000, "variance_covariance", "variance-covariance")],
)
def test_the_var_sheet_says_which_method_binds(bank, tmp_path, quantity, binds, words):
    option = f"CALL,equity_option,IDR,{quantity},SHARE-A,call,9500,2025-01-10,28,"
    run = run_on(bank, tmp_path, [OPTION_COLUMNS, option], QUICK)
    book, model = values(bank, run), run.to_json()["internal_model"]
    shown = {row[0]: row[1] for row in book["Internal model"].values}
    assert shown["One-day VaR at 99%"] == approx(model["option_floor"][binds])
    assert any(f"gives the components is: {words}" in str(label) for label in shown)
    assert named(book, "internal_model_charge") == approx(model["charge"])
