"""The companies of a group: each alone, all consolidated, and one that may not be netted."""

import pytest
from pytest import approx

from capital_engine import Refusal
from tests.support.banks import DAYS, Bank
from tests.support.books import bond, scaled, warned
from tests.support.groups import COMPANIES, bank_holding, declared, group_book, group_capital, group_sensitivities, only

YESTERDAY, DAY = DAYS[-2:]
FIGURES = ("market_value", "standardised", "internal_model", "frtb", "adequacy", "books", "allocation", "stress")
LADDER_ALONE = '[rules]\napproaches = ["standardised"]\n'
LONG, SHORT = bond("B", 1e7, "2030-05-15", entity="BANK"), bond("B", -1e7, "2030-05-15", entity="BROKER")
OWN = bond("C", 5e6, "2026-05-15", entity="OFFSHORE")


def figures(document, path=""):
    if isinstance(document, dict | list):
        pairs = document.items() if isinstance(document, dict) else enumerate(document)
        return {key: leaf for name, part in pairs for key, leaf in figures(part, f"{path}/{name}").items()}
    return {path: document}


def two_days(bank, **scope):
    return bank.run_range(YESTERDAY, DAY, **scope).last


def small_group(folder, rows=(LONG, SHORT, OWN), settings=None, url=None, **options):
    bank = Bank(folder, url, LADDER_ALONE + (declared() if settings is None else settings))
    bank.load_positions(bank.write(f"positions-{DAY}.csv", list(rows)), DAY, **options)
    return bank


def out_of_date(bank):
    return {run.entity for run in bank.audit.runs().runs if run.is_out_of_date}


@pytest.mark.parametrize(("seed", "company"), list(enumerate(COMPANIES)))
def test_a_companys_run_is_that_of_a_workspace_holding_only_its_rows(tmp_path, seed, company):
    rows, capital, loaded = group_book(seed), group_capital(), group_sensitivities()
    marks = {name: 1 + place / 100 for place, name in enumerate(COMPANIES)}
    rows = [row | {"price": row["price"] * marks[row["entity"]]} if row["type"] == "bond" else row for row in rows]
    group = bank_holding(tmp_path / "group", rows, capital, declared(), loaded)
    alone = bank_holding(tmp_path / "alone", only(rows, company), only(capital, company), "", only(loaded, company))
    two_days(group)
    ours, theirs = two_days(group, entity=company), two_days(alone)
    found, expected = (figures({key: run.to_json()[key] for key in FIGURES}) for run in (ours, theirs))
    assert found == {
        path: approx(each, rel=1e-9) if isinstance(each, float) else each for path, each in expected.items()
    }
    assert found["/internal_model/backtest/days"] == 1
    assert group.audit.replay(ours.run_id).ok


@pytest.fixture(scope="module")
def as_two_banks(tmp_path_factory):
    rows, capital, loaded = group_book(4), only(group_capital(), ""), group_sensitivities()
    return [
        two_days(bank_holding(tmp_path_factory.mktemp(names[0]), only(rows, *names), capital, "", only(loaded, *names)))
        for names in (COMPANIES[:2], COMPANIES[2:])
    ]


def test_a_company_that_may_not_offset_is_charged_alone_and_added_to_the_rest(tmp_path, database_url, as_two_banks):
    rows, capital, loaded = group_book(4), group_capital(), group_sensitivities()
    group = bank_holding(tmp_path / "group", rows, capital, declared(["OFFSHORE"]), loaded, database_url)
    rest, alone = as_two_banks
    run = two_days(group)
    assert run.charges == approx({name: charge + alone.charges[name] for name, charge in rest.charges.items()})
    whole, *parts = (each.to_json() for each in (run, rest, alone))
    assert whole["frtb"]["charged_apart"] == approx({"OFFSHORE": alone.charges["frtb"]})
    for path in ("/market_value", "/stress/scenarios/parallel_up/pnl", "/internal_model/charge"):
        assert figures(whole)[path] == approx(sum(figures(part)[path] for part in parts))
    assert group.stress(DAY).adequacy[0].charge == approx(run.charges["standardised"])
    assert group.run(DAY).reused
    assert group.audit.replay(run.run_id).ok
    assert group.audit.verify().ok


def test_the_group_is_out_of_date_once_the_company_whose_charge_it_adds_is_run_again(tmp_path):
    bank = small_group(tmp_path, settings=declared(["OFFSHORE"]))
    bank.run(DAY)
    bank.edit("[rules]", '[standardised]\nmethod = "duration"\n[rules]')
    bank.run(DAY, entity="OFFSHORE")
    assert out_of_date(bank) == {None}


def test_a_correction_to_one_companys_rows_leaves_the_others_current(tmp_path, database_url):
    bank = small_group(tmp_path, url=database_url)
    bank.load_capital(bank.write("capital.csv", group_capital()), DAY)
    before = {name: bank.run(DAY, entity=name) for name in (None, *COMPANIES)}
    bank.load_positions(bank.write("corrected.csv", [OWN, *scaled([SHORT], 2), LONG]), DAY)
    assert out_of_date(bank) == {None, "BROKER"}
    assert {name for name in before if not bank.run(DAY, entity=name).reused} == {None, "BROKER"}

    capital = [row | {"amount": 5} if row["entity"] == "BANK" else row for row in group_capital()]
    bank.load_capital(bank.write("capital.csv", capital), DAY)
    assert out_of_date(bank) == {None, "BANK"}
    assert bank.audit.replay(before["OFFSHORE"].run_id).ok


def test_rows_that_offset_change_no_charge_but_outdate_the_gross_positions_that_returns_show(tmp_path):
    bank = small_group(tmp_path)
    for name in (None, *COMPANIES):
        bank.run(DAY, entity=name)
    bank.load_positions(bank.write("gross.csv", [*scaled([LONG], 3), *scaled([LONG], -2), SHORT, OWN]), DAY)
    assert out_of_date(bank) == {None, "BANK"}


def test_a_bank_on_its_own_is_outdated_by_other_gross_rows_but_not_by_their_order(tmp_path):
    [long], [short] = only([LONG], "BANK"), only([SHORT], "BROKER")
    bank = small_group(tmp_path, [long, long, short], "")
    first = bank.run(DAY)
    bank.load_positions(bank.write("sorted.csv", [short, long, long]), DAY)
    assert out_of_date(bank) == set()
    bank.load_positions(bank.write("netted.csv", [long]), DAY)
    assert out_of_date(bank) == {None}
    again = bank.run(DAY)
    assert (again.reused, again.charges, out_of_date(bank)) == (False, first.charges, set())


def test_another_companys_sensitivities_and_schedules_leave_a_run_current(tmp_path):
    bank = small_group(tmp_path)
    for name in COMPANIES:
        bank.run(DAY, entity=name)
    bank.load_sensitivities(bank.write("loaded.csv", group_sensitivities()[:1]), DAY)
    bank.load_schedules(bank.write("schedules.csv", "id,date,repayment_pct\nC,2025-05-15,50\n"))
    assert out_of_date(bank) == {"BANK", "OFFSHORE"}


@pytest.mark.parametrize(("other_price", "warns"), [(100.5, False), (100.6, True)])
def test_the_group_takes_the_price_of_the_company_declared_first(tmp_path, other_price, warns):
    bank = small_group(tmp_path, [SHORT | {"price": other_price}, *scaled([LONG], 2)])
    prices = [
        bank.value(DAY, entity=name).to_json()["instruments"]["B"]["clean_price"] for name in (None, *COMPANIES[:2])
    ]
    assert prices == approx([100, 100, other_price])
    assert ("company_prices_differ" in warned(bank.run(DAY))) is warns


def test_companies_capital_is_never_added_up_to_make_the_groups(tmp_path):
    bank = small_group(tmp_path)
    bank.load_capital(bank.write("capital.csv", [row for row in group_capital() if row["entity"]]), DAY)
    group, own = bank.run(DAY), bank.run(DAY, entity="BANK")
    assert (group.car_pct, "no_capital_figures" in warned(group)) == ({"standardised": None}, True)
    assert own.car_pct["standardised"] == approx(100 * 7e6 / (42e6 + 12.5 * own.charges["standardised"]))


def test_a_bank_on_its_own_keeps_capital_that_its_file_gives_a_name(tmp_path):
    bank = small_group(tmp_path, [LONG], "")
    bank.load_capital(bank.write("capital.csv", "item,amount,entity\ncet1,5000000,BANK\n"), DAY)
    run = bank.run(DAY)
    assert run.car_pct["standardised"] == approx(100 * 5e6 / (12.5 * run.charges["standardised"]))
    assert "entities_not_declared" not in warned(run)


def test_a_company_has_its_own_limits_and_minimum(tmp_path):
    own = "[entities.BROKER.limits]\npv01 = 1\n[entities.BANK.rules]\nminimum_car_pct = 50\n"
    bank = small_group(tmp_path, settings=declared() + own)
    bank.load_capital(bank.write("capital.csv", group_capital()), DAY)
    breaches = {
        name: warned(bank.run(DAY, entity=name)).keys() & {"limit_exceeded", "ratio_under_minimum"}
        for name in (None, "BANK", "BROKER")
    }
    assert breaches == {None: set(), "BANK": {"ratio_under_minimum"}, "BROKER": {"limit_exceeded"}}
    assert "limit_exceeded" not in warned(bank.run(DAY, entity="BROKER", overrides=["entities.BROKER.limits.pv01=1e9"]))


@pytest.mark.parametrize(
    ("rows", "said"),
    [
        ([LONG, SHORT | {"entity": "BANQUE"}], "row 3, column entity: 'BANQUE' is not under"),
        ([LONG, SHORT | {"entity": ""}], "row 3, column entity: a value is required"),
        (only([LONG], "BANK"), "needs a column entity"),
        ([LONG, LONG | {"price": 101}], "rows of one id must agree"),
        ([LONG, SHORT | {"coupon_pct": 6}], "rows of one id must agree"),
    ],
)
def test_a_groups_book_is_refused_unless_each_row_names_a_company_and_terms_agree(tmp_path, rows, said):
    with pytest.raises(Refusal, match=said):
        small_group(tmp_path, rows)


def test_undeclared_companies_are_netted_with_a_warning_and_can_be_declared_later(tmp_path):
    bank = small_group(tmp_path, [LONG, SHORT], "")
    run = bank.run(DAY)
    assert (run.charges, "BANK, BROKER" in warned(run)["entities_not_declared"]) == ({"standardised": 0}, True)
    bank.edit("[rules]", "[entities.BANK]\n[rules]")
    with pytest.raises(Refusal, match="has rows of BROKER"):
        bank.run(DAY, entity="BANK")
    bank.edit("[rules]", "[entities.BROKER]\n[rules]")
    assert bank.run(DAY, entity="BANK").charges["standardised"] > 0


def test_a_row_set_aside_makes_incomplete_only_the_runs_that_it_could_be_in(tmp_path):
    for whose, expected in (("BROKER", {None, "BROKER"}), ("WHO", {None, *COMPANIES})):
        bank = small_group(tmp_path / whose, [LONG, SHORT | {"quantity": "many", "entity": whose}], set_aside=1)
        assert {name for name in (None, *COMPANIES) if bank.run(DAY, entity=name).to_json()["incomplete"]} == expected


def test_the_batch_runs_and_reports_every_company_and_the_views_keep_them_apart(tmp_path, database_url):
    bank = small_group(tmp_path, url=database_url)
    done = bank.batch(DAY)
    assert list(done.to_json()["entities"]) == list(COMPANIES)
    assert done.entities["BANK"].workbook == tmp_path / "reports" / "BANK" / f"capital-{DAY}.xlsx"
    assert all(own.workbook.exists() for own in done.entities.values())
    assert all(own.run.reused for own in bank.batch(DAY).entities.values())
    assert bank.rows("SELECT run_id FROM v_official_capital") == [(done.run.run_id,)]
    charges = {name: own.run.charges["standardised"] for name, own in done.entities.items()}
    assert dict(bank.rows("SELECT entity, charge FROM v_company_capital")) == charges
    offshore = done.entities["OFFSHORE"].run.run_id
    assert bank.rows(f"SELECT id, first_file_row FROM v_run_positions WHERE run_id = {offshore}") == [("C", 4)]
