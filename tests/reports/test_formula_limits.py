"""Excel drops a formula of over 8,192 characters or 255 arguments."""

import re
import zipfile

import pytest

from capital_engine import Refusal
from capital_engine.reports import formulas
from capital_engine.reports.sheets import commodities
from tests.support.banks import DAYS, Bank

RULES = {"rules.approaches": ["standardised"], "standardised.commodity_method": "ladder"}


def run_of(bank, count):
    lines = ["id,type,currency,quantity,price,market,issuer,book"]
    lines += [f"C{n},commodity,USD,{n + 1},10,,,D{n}" for n in range(count)]
    lines += [f"S{n},equity,USD,{n + 1},10,M{n},I{n},D{n}" for n in range(count)]
    bank.load_positions(bank.write("book.csv", "\n".join(lines) + "\n"), DAYS[0])
    return bank.run(DAYS[0], overrides=RULES)


def test_no_formula_grows_with_commodities_markets_issuers_or_desks(tmp_path):
    bank, terms = Bank(tmp_path), []
    for count in (2, 40):
        with zipfile.ZipFile(bank.report(run_id=run_of(bank, count).run_id).path) as book:
            sheets = "".join(book.read(name).decode() for name in book.namelist() if "worksheets/sheet" in name)
        terms.append({re.sub(r"\d+", "", formula) for formula in re.findall("<f>(.*?)</f>", sheets)})
    assert terms[0] == terms[1] != set()


def test_a_workbook_is_refused_rather_than_written_with_too_long_a_formula(tmp_path, monkeypatch):
    bank = Bank(tmp_path)
    run = run_of(bank, 1)
    nil = formulas.Formula("0" + "+0" * 4096, 0.0)
    monkeypatch.setattr(commodities, "total", lambda cells: formulas.total(cells) + nil)
    with pytest.raises(Refusal, match="8,192 characters"):
        bank.report(run_id=run.run_id)
    assert not list(tmp_path.rglob("*.xlsx*"))


def test_a_function_takes_at_most_255_arguments():
    assert formulas.larger(*[formulas.ZERO] * 255).text.count(",") == 254
    with pytest.raises(Refusal, match="255 arguments"):
        formulas.larger(*[formulas.ZERO] * 256)
