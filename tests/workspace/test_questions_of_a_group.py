"""What-ifs, differences and studies of a group and its companies, each against real runs. The book is invented."""

import pytest

from capital_engine import Refusal
from capital_engine.cli.views.diff import show_diff
from tests.support.banks import DAYS, Bank
from tests.support.books import bond

DAY = DAYS[0]
RULES = """
[rules]
approaches = ["standardised", "internal_model", "frtb"]
"""
NETTING = RULES + "[entities.BANK]\n[entities.OFFSHORE]\nlimits = { pv01 = 1 }\n"
APART = NETTING + "offsets = false\n"
TERMS = {"LONG": ("2030-05-15", 5, 101.5), "SHORT": ("2025-11-15", 4, 99.25), "OWN": ("2027-05-15", 3, 95)}
TERMS["NEW"] = ("2033-05-15", 6, 104)


def row(id, quantity, entity, book):
    return bond(id, quantity, *TERMS[id]) | {"sector": "financial", "entity": entity, "book": book}


BOOK = [
    row("LONG", 10_000_000, "BANK", "Rates"),
    row("SHORT", -4_000_000, "BANK", "Credit"),
    row("LONG", -6_000_000, "OFFSHORE", "Rates"),
    row("OWN", 3_000_000, "OFFSHORE", "Credit"),
]
TRADES = [row("NEW", 2_000_000, "OFFSHORE", "Island"), row("OWN", -1_000_000, "BANK", "Rates")]


def group(folder, rows=BOOK, settings=APART):
    bank = Bank(folder, settings=settings)
    bank.write(f"positions-{DAY}.csv", rows)
    return bank.loaded(DAY)


def charges(adequacy):
    return {each.approach: each.charge for each in adequacy}


def real(folder, rows, entity=None):
    """A first run has no earlier days to average, so its charge is the lasting one."""
    return pytest.approx(charges(group(folder, rows).run(DAY, entity=entity).stored.result.adequacy), rel=1e-9)


@pytest.fixture
def bank(tmp_path):
    return group(tmp_path / "group")


def test_a_groups_what_if_gives_the_run_of_the_changed_book_for_each_trade_and_for_all(bank, tmp_path):
    found = bank.what_if(DAY, add=bank.write("trades.csv", TRADES), each=True)
    each = {one.name[:3]: charges(one.adequacy) for one in found.each}
    assert charges(found.before.adequacy) == real(tmp_path / "before", BOOK)
    assert charges(found.after.adequacy) == real(tmp_path / "after", BOOK + TRADES)
    assert each == {one["id"]: real(tmp_path / one["id"], [*BOOK, one]) for one in TRADES}


@pytest.mark.parametrize(("flag", "column", "name"), [("remove", "id", "LONG"), ("without_book", "book", "Credit")])
def test_what_is_taken_out_of_a_group_leaves_every_company(bank, tmp_path, flag, column, name):
    left = [each for each in BOOK if each[column] != name]
    assert charges(bank.what_if(DAY, **{flag: name}).after.adequacy) == real(tmp_path / "left", left)


def test_a_company_apart_counts_in_a_what_if_as_if_it_had_held_its_book_throughout(bank, tmp_path):
    bank.load_positions(bank.write("earlier.csv", [row("NEW", 90_000_000, "OFFSHORE", "Rates")]), "2023-06-09")
    bank.run("2023-06-09")
    assert charges(bank.what_if(DAY, remove="OWN").before.adequacy) == real(tmp_path / "first", BOOK)


def test_a_companys_what_if_is_of_its_own_book_and_limits(bank, tmp_path):
    found = bank.what_if(DAY, add=bank.write("trades.csv", [TRADES[0] | {"entity": ""}]), entity="OFFSHORE")
    assert charges(found.after.adequacy) == real(tmp_path / "after", [*BOOK, TRADES[0]], "OFFSHORE")
    assert [use["setting"] for use in found.to_json()["limits_passed"]] == ["limits.pv01"]


@pytest.mark.parametrize(
    ("whose", "entity", "said"),
    [("", None, "must name its company"), ("BANK", "OFFSHORE", "other than OFFSHORE"), ("NOBODY", None, "not under")],
)
def test_a_trade_of_the_wrong_company_or_of_none_is_refused(bank, whose, entity, said):
    with pytest.raises(Refusal, match=said):
        bank.what_if(DAY, add=bank.write("trades.csv", [TRADES[0] | {"entity": whose}]), entity=entity)


def test_the_change_in_a_company_apart_is_a_cause_of_its_own(bank, capsys):
    before = [bank.run(DAY, entity=name) for name in (None, "BANK", "OFFSHORE")]
    bank.load_positions(bank.write("more.csv", BOOK + TRADES), DAY)
    after = [bank.run(DAY, entity=name) for name in (None, "BANK", "OFFSHORE")]
    whole, rest, apart = (bank.audit.diff(old.run_id, new.run_id) for old, new in zip(before, after, strict=True))
    for approach, change in whole.charges.items():
        of_rest, of_apart = (each.charges[approach].after - each.charges[approach].before for each in (rest, apart))
        moved = {cause: part for cause, part in change.parts.items() if abs(part) > 1e-6}
        assert moved == pytest.approx({"positions": of_rest, "companies_apart": of_apart})
        assert apart.charges[approach].parts["positions"] == pytest.approx(of_apart)
        assert change.after - change.before == pytest.approx(of_rest + of_apart)
    assert "due_to_companies_apart" in whole.to_frame()
    assert bank.audit.diff(before[0].run_id, after[0].run_id, book="Rates").movers["frtb_factors"]
    show_diff(whole, "units")
    assert "Companies charged apart" in capsys.readouterr().out
    with pytest.raises(Refusal, match=r"is of the group and run \d+ is of BANK"):
        bank.audit.diff(before[0].run_id, before[1].run_id)


@pytest.mark.parametrize(("was", "now"), [(NETTING, APART), (APART, NETTING)], ids=["lost", "won"])
def test_netting_that_is_lost_or_won_is_put_down_to_the_company_apart(tmp_path, was, now):
    bank = group(tmp_path, settings=was)
    before = bank.run(DAY)
    bank.edit(was, now)
    for change in bank.audit.diff(before.run_id, bank.run(DAY).run_id).charges.values():
        moved = {cause: part for cause, part in change.parts.items() if abs(part) > 1e-6}
        assert moved == pytest.approx({"companies_apart": change.after - change.before})


def test_a_groups_model_is_tested_on_the_book_that_it_charges(bank):
    of_group, of_rest = (bank.backtest(DAY, days=5, workers=1, entity=name).to_json() for name in (None, "BANK"))
    for figure in ("var_1d", "hypothetical_pnl"):
        assert [day[figure] for day in of_group["series"]] == pytest.approx([day[figure] for day in of_rest["series"]])
    assert (of_group["entity"], of_rest["entity"]) == (None, "BANK")
    assert "charged_apart" in {each["code"] for each in of_group["warnings"]}


def test_each_answer_says_which_company_it_is_of(bank):
    bank.run(DAY, entity="OFFSHORE")
    answers = [ask(DAY, entity="OFFSHORE") for ask in (bank.value, bank.stress)]
    answers.append(bank.diagnose(DAY, entity="OFFSHORE", overrides=["curves.USD.vertices=5Y"]))
    answers.append(bank.history(DAY, DAY, entity="OFFSHORE"))
    assert {answer.to_json()["entity"] for answer in answers} == {"OFFSHORE"}
    assert set(answers[0].to_json()["instruments"]) == {"LONG", "OWN"}
    with pytest.raises(Refusal, match=r"no \[entities.NOBODY\]"):
        bank.history(DAY, DAY, entity="NOBODY")
