import pytest

from capital_engine import Refusal
from tests.support.banks import with_schema
from tests.support.books import warned

DATE = "2024-12-31"
SETTINGS = """
[bank]
name = "Bank"
currency = "USD"
[rules]
approaches = ["standardised"]
[curves.USD]
currency = "USD"
[batch]
positions = "book.csv"
prices = "prices.csv"
[market_data]
"""


def bank_with(folder, market_data=""):
    (folder / "capital.toml").write_text(SETTINGS + market_data)
    (folder / "book.csv").write_text("id,type,currency,quantity\nSPX,equity,USD,10\n")
    bank = with_schema(folder)
    bank.load_prices(prices(folder, "2024-12-27,5970\n2024-12-30,5900\n"))
    bank.load_positions(folder / "book.csv", DATE)
    return bank


def prices(folder, rows):
    (folder / "prices.csv").write_text("date,SPX\n" + rows)
    return folder / "prices.csv"


def test_only_an_earlier_quote_of_a_lagged_series_puts_a_run_out_of_date(tmp_path):
    bank = bank_with(tmp_path, 'lagged = ["SPX", "SXP"]')
    first = bank.run(DATE)
    assert "stale_market_data" not in warned(first)
    assert "series: SXP." in warned(first)["setting_without_effect"]
    bank.load_prices(prices(tmp_path, "2024-12-31,5880\n"))
    assert bank.run(DATE).reused
    bank.load_prices(prices(tmp_path, "2024-12-30,5901\n"))
    assert bank.run(DATE).to_json()["market_value"] == 59_010
    assert bank.audit.replay(first.run_id).ok


def test_a_quote_older_than_stale_days_is_not_used(tmp_path):
    with pytest.raises(Refusal, match="its latest is 2024-12-30"):
        bank_with(tmp_path, "stale_days = 0").run(DATE)


def test_a_batch_goes_on_past_a_history_with_no_quotes(tmp_path):
    bank = bank_with(tmp_path)
    prices(tmp_path, "")
    batch = bank.batch(DATE)
    assert {"no_quotes", "stale_market_data"} <= warned(batch).keys()
    assert batch.to_json()["market_value"] == 59_000


def test_a_history_of_a_header_or_of_blanks_loads_nothing(tmp_path):
    bank = bank_with(tmp_path)
    for kind, text, options in [
        ("curve", "date,2Y,5Y\n", {"curve": "USD"}),
        ("curve", "date,tenor,rate\n2024-12-31,2Y,\n", {"curve": "USD"}),
        ("prices", "date,A,B\n2024-12-31,,N/A\n", {}),
        ("prices", "Date,Close,Volume\n2024-12-31,,0\n", {"id": "A"}),
        ("fx", "date,EUR\n2024-12-31,\n", {}),
        ("spreads", "date,series,spread\n2024-12-31,IG,\n", {}),
        ("volatilities", "date,VIX\n", {"dry_run": True}),
    ]:
        (tmp_path / "file.csv").write_text(text)
        load = bank.load(kind, tmp_path / "file.csv", **options)
        assert (load.rows_loaded, list(warned(load))) == (0, ["no_quotes"]), text
