import pytest

from tests.support.banks import DAYS, Bank
from tests.support.books import warned

FEW_TO_FIT = ["curves.USD.vertices=5Y"]


@pytest.fixture
def bank(tmp_path):
    return Bank(tmp_path, curve_days=400).loaded(DAYS[0])


def row_of(bank, days_back):
    """The curve file's header, and the cells of a row so many before the first book's date."""
    header, *rows = (bank.folder / "curve.csv").read_text().splitlines()
    header, rows = next((row for row in (header, *rows) if row.lower().startswith("date")), header), sorted(rows)
    place = next(place for place, row in enumerate(rows) if row.startswith(DAYS[0]))
    return header, rows[place - days_back].split(",")


def load(bank, header, cells, ending="\n"):
    return bank.load_curve(bank.write("day.csv", f"{header}\n{','.join(cells)}{ending}"), "USD")


def test_a_shifted_row_is_warned_of_in_every_calculation_until_it_is_withdrawn(bank):
    header, (date, *rates) = row_of(bank, 30)
    steep = [f"{float(rate) + 0.3 * place:.4f}" for place, rate in enumerate(rates)]
    before = load(bank, header, [row_of(bank, 31)[1][0], *steep])
    shifted = load(bank, header, [date, *steep[1:], steep[-1]])
    assert "shifted_column" in warned(shifted)
    for result in (bank.run(DAYS[0]), bank.diagnose(DAYS[0], overrides=FEW_TO_FIT), bank.backtest(DAYS[0], days=5)):
        assert date in warned(result)["shifted_column"]
    assert "shifted_column" not in warned(bank.value(DAYS[0]))
    for each in (shifted, before):
        bank.withdraw(each.load_id, reason="Shifted")
    assert date not in warned(bank.run(DAYS[0])).get("shifted_column", "")


def test_a_jump_is_warned_of_only_by_a_window_that_holds_it(bank):
    header, (date, *rates) = row_of(bank, 350)
    assert "rate_jump" in warned(load(bank, header, [date, "15", *rates[1:]]))
    assert "rate_jump" in warned(bank.run(DAYS[0]))
    assert "rate_jump" not in warned(bank.run(DAYS[0], overrides=["internal_model.window=250"]))


def test_a_cut_number_is_warned_of_until_it_is_corrected(bank):
    header, cells = row_of(bank, 10)
    assert "cut_number" in warned(load(bank, header, [*cells[:-1], cells[-1][:3]], ending=""))
    assert cells[0] in warned(bank.run(DAYS[0]))["cut_number"]
    load(bank, header, cells)
    assert "cut_number" not in warned(bank.run(DAYS[0]))


def test_a_day_in_fractions_is_warned_of_in_later_runs_until_it_is_corrected(bank):
    header, (date, *rates) = row_of(bank, 10)
    load(bank, header, [date, *(f"{float(rate) / 100:.6f}" for rate in rates)])
    assert {"fractions_for_percent", "rate_jump"} <= set(warned(bank.run(DAYS[0])))
    load(bank, header, [date, *rates])
    assert not {"fractions_for_percent", "rate_jump"} & set(warned(bank.run(DAYS[0])))
