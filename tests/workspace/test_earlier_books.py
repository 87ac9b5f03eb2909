"""What a run learns from the books before its own: lost and frozen prices, and names that were once held."""

import pytest

from capital_engine.domain.errors import Refusal
from tests.support.banks import Bank
from tests.support.books import bond, position, warned
from tests.support.options import share_option

DAYS = ("2023-06-08", "2023-06-09", "2023-06-12", "2023-06-13", "2023-06-14", "2023-06-15")
CLOSES = "date,ACME,STILL\n" + "".join(f"{day},{100 + number},50\n" for number, day in enumerate(DAYS))


def bank_with(folder, books, settings=""):
    bank = Bank(folder, settings=f'[rules]\napproaches = ["standardised"]\n{settings}', curve_days=20).with_curve()
    bank.load_prices(bank.write("prices.csv", CLOSES))
    for day, rows in zip(DAYS, books, strict=False):
        bank.load_positions(bank.write(f"positions-{day}.csv", rows), day)
    return bank


def marked(number):
    return [
        bond("FROZEN", 1e6, "2030-05-15", price=101),
        bond("MOVING", 1e6, "2030-05-15", price=101 + number / 10),
        bond("BLIP", 1e6, "2030-05-15", price=102 if number == 2 else 101),
        bond("LOST", 1e6, "2030-05-15", price=101 if number < 4 else None),
        bond("NEVER", 1e6, "2030-05-15", price=None),
        bond("REPAID", 1e6, DAYS[4], price=100 if number < 4 else None),
        bond("NO-CURVE", 1e6, "2030-05-15", price=40, rating="D"),
        position("ACME", "equity", 10, price=100),
        position("STILL", "equity", 10, price=50),
        share_option("CALL", 10, underlying="STILL", strike=50, price=5 + number / 10),
    ]


def named(run, code):
    message = warned(run).get(code, "")
    return [row["id"] for row in marked(0) if f" {row['id']} (row" in message]


def test_a_lost_price_is_named_once_and_a_frozen_one_from_its_fifth_book(tmp_path):
    bank = bank_with(tmp_path, map(marked, range(6)))
    runs = [bank.run(day) for day in DAYS[3:]]
    assert [named(run, "price_lost") for run in runs] == [[], ["LOST"], []]
    assert [named(run, "price_frozen") for run in runs] == [[], ["FROZEN", "ACME"], ["FROZEN", "ACME"]]
    again = bank.run(DAYS[4])
    assert again.reused
    assert named(again, "price_lost") == ["LOST"]
    assert bank.audit.replay(again.run_id).ok


def test_a_scenario_may_name_what_was_once_held_but_not_what_never_was(tmp_path):
    stays = bond("STAYS", 1e6, "2030-05-15")
    first = [stays, position("SOLD", "equity", 10, price=7), share_option("CALL", 10)]
    scenario = "[stress.crash]\nprices_pct = { SOLD = -30 }\nvolatility_pct = { CALL = 50 }\nrates_bp = { USD = 10 }\n"
    bank = bank_with(tmp_path, [first, [stays]], scenario)
    run = bank.run(DAYS[1])
    for said in (run, bank.stress(DAYS[1])):
        idle = [each.message for each in said.warnings if each.code == "stress_moves_nothing"]
        assert any("prices_pct.SOLD, volatility_pct.CALL" in message for message in idle)
    assert bank.audit.replay(run.run_id).ok

    for never_a_share in ("SOLT", "STAYS"):
        bank.write(
            "capital.toml",
            (tmp_path / "capital.toml").read_text() + f"[stress.{never_a_share}]\nprices_pct.{never_a_share} = -1\n",
        )
        with pytest.raises(Refusal, match=f"{never_a_share} is not a share"):
            bank.run(DAYS[1])
