"""An invented group of three companies, whose books overlap."""

import random

from fixtures.simulate import history_file
from tests.support.banks import DAYS, Bank
from tests.support.books import position, price_history, random_bonds, swap
from tests.support.options import share_option
from tests.support.sensitivities import row

COMPANIES = ("BANK", "BROKER", "OFFSHORE")
EVERY_APPROACH = '[rules]\nrulebook = "basel-3"\napproaches = ["standardised", "internal_model", "frtb"]\n[stress]\n'
CET1 = {"": 9_000_000, "BANK": 7_000_000, "BROKER": 1_500_000, "OFFSHORE": 800_000}


def declared(apart=()):
    return "".join(f"[entities.{name}]\noffsets = {str(name not in apart).lower()}\n" for name in COMPANIES)


def group_book(seed):
    """Each instrument is held by one to three companies, long or short."""
    chance = random.Random(seed)
    share = {"sector": "health", "size": "large", "economy": "advanced", "rating": "BBB"}
    others = [
        swap("SWAP", 900_000, "2028-06-15"),
        position("ACME", "equity", 3000, **share),
        share_option("CALL", 2000, **share),
    ]
    return [
        held
        | {
            "entity": name,
            "book": chance.choice(["Rates", "Credit"]),
            "quantity": held["quantity"] * chance.choice([-1, 1, 2]),
        }
        for held in (*random_bonds(seed, 9), *others)
        for name in chance.sample(COMPANIES, chance.randint(1, 3))
    ]


def group_sensitivities():
    return [
        row("girr", "delta", "USD", "USD", 1e6 * size, tenor="5Y", entity=name)
        for size, name in zip((1, -2, 3), COMPANIES, strict=True)
    ]


def group_capital():
    items = (("cet1", 1), ("credit_rwa", 6))
    return [
        {"item": item, "amount": cet1 * times, "entity": name} for name, cet1 in CET1.items() for item, times in items
    ]


def only(rows, *companies):
    """Those companies' rows, as a bank on its own would have them."""
    return [
        {key: value for key, value in each.items() if key != "entity"} for each in rows if each["entity"] in companies
    ]


def bank_holding(folder, rows, capital, settings="", sensitivities=(), url=None, days=DAYS[-2:]):
    bank = Bank(folder, url, EVERY_APPROACH + settings)
    prices = bank.write("prices.csv", history_file("SIMULATED", ["ACME"], price_history(100, 300).values, DAYS[-1], 4))
    bank.with_curve().once("prices", lambda: bank.load_prices(prices))
    bank.load_capital(bank.write("capital.csv", capital), days[0])
    for day in days:
        bank.load_positions(bank.write(f"positions-{day}.csv", rows), day)
        if sensitivities:
            bank.load_sensitivities(bank.write("sensitivities.csv", sensitivities), day)
    return bank
