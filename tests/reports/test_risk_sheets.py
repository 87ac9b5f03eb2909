"""The sheets of stress tests, limits, allocation and the trend."""

import pytest
from pytest import approx

from capital_engine.domain.settings import Limits
from capital_engine.domain.severity import SEVERITIES
from capital_engine.reports.labels import template_file
from capital_engine.reports.sheets import factors
from tests.reports.test_frtb_workbook import values
from tests.support.banks import BOOK, DAYS, Bank
from tests.support.books import scaled
from tests.support.workbooks import cells, listed, opened, recalculated, without_values

SETTINGS = """
[limits]
standardised_charge = 1e9
pv01 = 6000
stress_loss = 1000
books."=Rates" = { pv01 = 10 }
books.Closed = { pv01 = 10 }

[stress."=1+1"]
rates_bp = { USD = 3000 }

[stress.long-ago]
from = 1994-02-03
to = 1994-05-09
"""
ROWS = [BOOK[0] | {"book": "=Rates"}, BOOK[1] | {"book": "Credit"}, *scaled([BOOK[0] | {"book": "Credit"}], 0.1)]


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    bank = Bank(tmp_path_factory.mktemp("bank"), settings=SETTINGS)
    for day in DAYS:
        bank.write(f"positions-{day}.csv", ROWS)
    return bank.loaded()


@pytest.fixture(scope="module")
def run(bank):
    return bank.run_range(DAYS[0], DAYS[2]).last


@pytest.fixture(scope="module")
def book(bank, run):
    return values(bank, run)


def by_label(sheet):
    return {row[0]: row[1:] for row in sheet.values}


def statuses(book):
    return {row[:2]: row[6] for row in book["Limits"].values if row[6] in ("Green", "Amber", "Red")}


@pytest.mark.parametrize("language", ["en", "id"])
def test_every_figure_that_can_have_a_limit_has_a_name(language):
    keys = set(Limits.model_fields) - {"jump_pct", "amber_pct", "books"}
    assert keys == set(template_file(f"{language}.toml")["limited"])


def test_a_banner_names_the_desk_that_is_over_its_limit(bank, run, book):
    assert any("LIMIT EXCEEDED: PV01 of desk =Rates" in str(text) for text in by_label(book["Comparison"]))
    assert any("PV01 pada desk =Rates" in str(text) for text in by_label(values(bank, run, "id")["Perbandingan"]))


def test_each_limit_has_its_status_in_words_and_colour(book):
    assert statuses(book) == {
        ("The bank", "Standardised charge"): "Green",
        ("The bank", "PV01"): "Amber",
        ("The bank", "Largest stress loss"): "Red",
        ("=Rates", "PV01"): "Red",
    }
    [shaded] = book["Limits"].conditional_formatting
    assert [rule.formula for rule in shaded.rules] == [['"Green"'], ['"Amber"'], ['"Red"']]
    assert any("NOT CHECKED" in str(text) and "Closed" in text for text in by_label(book["Limits"]))


def test_the_stress_sheets_have_the_runs_losses_and_ratios(run, book):
    stress = run.to_json()["stress"]
    own, shown = stress["scenarios"]["=1+1"], by_label(book["Stress tests"])
    assert shown["=1+1"][3] == approx(own["pnl"])
    assert shown["Worst spell 1"][3] == approx(stress["worst_spells"][0]["pnl"])
    assert "USD:" in shown["long-ago"][0]  # the later row of that name, among the factors held still
    assert by_label(book["Stress ratios"])["=1+1"][1:4] == approx(
        [own[ratio]["standardised"] / 100 for ratio in ("cet1_pct", "tier1_pct", "car_pct")]
    )
    desks = by_label(book["Stress by desk"])
    assert desks["Credit"][desks["Desk"].index("=1+1")] == approx(own["books"]["Credit"])
    assert sum(row["=1+1"] for row in listed(book["Stress by position"])) == approx(own["pnl"])


def test_desks_and_positions_add_up_to_each_charge(run, book):
    desks, positions = by_label(book["Allocation"]), by_label(book["Positions"])
    for approach, heading in (("standardised", "Standardised"), ("internal_model", "Internal model")):
        by_desk, by_position = (table.index(f"{heading}: allocated") for table in (desks["Desk"], positions["Id"]))
        assert desks["Credit"][by_desk] == approx(run.to_json()["allocation"][approach]["books"]["Credit"])
        assert desks["Total"][by_desk] == approx(run.charges[approach])
        assert positions["Total"][by_position] == approx(run.charges[approach])


def test_a_position_names_its_desks_and_a_long_bond_loses_when_rates_rise(book):
    [long] = (row for row in listed(book["Positions"]) if row["Id"] == "LONG")
    assert long["Desk"] == "=Rates, Credit"
    assert long["Gain if rates rise 1 bp"] < 0


def test_libreoffice_agrees_and_a_status_follows_its_limit(bank, run, book, tmp_path):
    path = bank.report(run_id=run.run_id).path

    def tighten(copy):
        next(row for row in copy["Limits"].iter_rows() if row[1].value == "Standardised charge")[3].value = 1

    copies = [without_values(path, tmp_path / "same.xlsx"), without_values(path, tmp_path / "tight.xlsx", tighten)]
    same, tight = (opened(each) for each in recalculated(copies, tmp_path))
    formulas = {place: cell for place, cell in cells(opened(path, formulas=True)).items() if cell.data_type == "f"}
    assert not {"=1+1", "=Rates"} & {cell.value for cell in formulas.values()}
    for sheet, address in formulas:
        assert same[sheet][address].value == approx(book[sheet][address].value, abs=1e-6), (sheet, address)
    assert statuses(tight)["The bank", "Standardised charge"] == "Red"


def test_warnings_are_listed_gravest_first(book):
    words = [template_file("en.toml")["notices"][severity] for severity in SEVERITIES]
    found = [row[0] for row in book["Provenance"].values if row[0] in words]
    assert found == words


def test_only_the_largest_factors_are_correlated_and_the_sheet_says_so(bank, run, book, monkeypatch):
    everything = by_label(book["Correlations"])
    components = {row[0]: abs(row[7]) for row in book["VaR by vertex"].values if str(row[0]).startswith("USD:")}
    monkeypatch.setattr(factors, "_MOST_CORRELATED", 2)
    sheet = values(bank, run)["Correlations"]
    shown = by_label(sheet)
    one, other = (name for name in shown if name in components)
    assert {one, other} == set(sorted(components, key=components.get)[-2:])
    assert shown[one][1] == everything[one][everything["Factor"].index(shown["Factor"][1])]
    assert any("Only the 2 largest" in str(text) for text in shown)
    assert not any("Amounts in" in str(text) for text in shown)
    assert sheet.conditional_formatting


def test_the_trend_has_the_runs_known_when_its_own_was_made(tmp_path):
    bank = Bank(tmp_path).loaded()
    runs = [bank.run(day) for day in DAYS[:2]]
    bank.load_positions(bank.write("more.csv", scaled(BOOK, 2)), DAYS[0])
    bank.run(DAYS[0])
    bank.run(DAYS[2])
    days = [row for row in values(bank, runs[1])["Trend days"].values if isinstance(row[1], int)]
    assert [(row[1], row[3]) for row in days] == [(each.run_id, approx(each.charges["standardised"])) for each in runs]
    assert "Trend" not in values(bank, runs[0]).sheetnames


def test_the_first_page_says_why_specific_risk_differs(tmp_path, book):
    bank = Bank(tmp_path).loaded()
    notes = by_label(values(bank, bank.run(DAYS[0], overrides=["rules.rulebook=basel-3"]))["Comparison"])
    assert any("Only the standardised approach multiplies it by 1.3." in str(text) for text in notes)
    assert not any("two figures for specific risk" in str(text) for text in by_label(book["Comparison"]))
