"""`what-if --each` takes a quick way round. Each trade must still come out as if it had been tried alone."""

import pytest

from tests.support.banks import after_first_night

DATE = "2024-12-31"
HEADER = "id,type,currency,quantity,coupon_pct,maturity,issuer,issuer_type,rating,price,book"
LIMITS = "var_1d = 1e9\nvar_10d = 1e9\npv01 = 1e8\nstress_loss = 1e10\nstandardised_charge = 1e10\nfrtb_charge = 1e10"


def numbers_in(document, path=""):
    if isinstance(document, dict | list):
        items = document.items() if isinstance(document, dict) else enumerate(document)
        return {key: value for name, item in items for key, value in numbers_in(item, f"{path}/{name}").items()}
    return {path: document} if isinstance(document, float) else {}


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bank")
    return folder, after_first_night(folder)[0]


def test_each_trade_equals_that_trade_alone_after_a_removal(bank):
    """The table of equal books tries every type of trade, with nothing removed."""
    folder, workspace = bank
    held = workspace.value(DATE).to_json()["instruments"]
    rows = [
        "GOVT-2031,,,-50000000000,,,,,,,Rates",
        f"CORP-2028,,,{-held['CORP-2028']['quantity']},,,,,,,Credit",
        "NEW-BOND,bond,IDR,30000000000,9,2030-05-15,New issuer,corporate,B,97,Credit",
        "NEW-DOLLARS,cash,USD,2000000,,,,,,,New desk",
    ]
    overrides = ["rules.rulebook=basel-3", "internal_model.volatility=ewma", "stress.dear.rates_bp.IDR=100"]
    overrides += [f"limits.{where}{limit}" for where in ("", "books.Rates.") for limit in LIMITS.splitlines()]

    def tried(own, **options):
        (folder / "trades.csv").write_text("\n".join([HEADER, *own, ""]))
        changes = {"add": folder / "trades.csv", "remove": "BILL-2025"}
        return workspace.what_if(DATE, overrides=overrides, **changes, **options).to_json()

    together = {each["name"].split()[0]: each for each in tried(rows, each=True)["each"]}
    for row in rows:
        alone, quick = numbers_in(tried([row])), numbers_in(together[row.split(",")[0]])
        assert len(quick) > 80
        assert quick == pytest.approx({key: alone[key] for key in quick}, rel=1e-9, abs=1e-3)
