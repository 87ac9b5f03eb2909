"""A bank's own sensitivities, from the load to the audit. A share in bucket 5 is charged 30%."""

import pytest
from pytest import approx

from capital_engine import Refusal
from tests.frtb.test_aggregation import random_book
from tests.support.banks import DAYS, Bank, workbooks_skipped
from tests.support.books import warned
from tests.support.released import released_workspace
from tests.support.sensitivities import row

DAY = DAYS[0]
FRTB_ALONE = '[rules]\nrulebook = "basel-3"\napproaches = ["frtb"]\n'
POSITIONS, SENSITIVITIES = 'positions = "positions-{date}.csv"', 'sensitivities = "risk-{date}.csv"'


@pytest.fixture
def bank(tmp_path):
    return Bank(tmp_path, settings=FRTB_ALONE)


def share(amount, name="Firm", **more):
    return row("equity", "delta", 5, name, amount, **more)


def load(bank, *rows, date=DAY):
    return bank.load_sensitivities(bank.write("risk.csv", list(rows)), date)


def charge(run):
    return run.to_json()["frtb"]["charge"]


def is_out_of_date(bank, run):
    return bank.audit.show(run.run_id).run.stored.record.is_out_of_date


def steps(parts):
    for step in parts:
        yield step
        yield from steps(step.parts)


def rows_behind(bank, run, **options):
    found = steps(bank.audit.explain(run.run_id, top=0, **options).steps)
    return {number for each in found if each.origin and each.origin.file == "risk.csv" for number in each.origin.rows}


def test_every_class_is_stored_replayed_and_explained_to_its_rows(tmp_path, database_url):
    bank = Bank(tmp_path, database_url, FRTB_ALONE).loaded(DAY)
    rows = [each | {"book": "AB"[place % 2]} for place, each in enumerate(random_book(0))]
    load(bank, *rows)
    run = bank.run(DAY)
    assert bank.audit.show(run.run_id).run.to_json()["frtb"] == run.to_json()["frtb"]
    assert bank.audit.replay(run.run_id).ok
    assert bank.audit.verify().ok
    assert rows_behind(bank, run) == set(range(2, len(rows) + 2))
    assert rows_behind(bank, run, figure="books.A.frtb") == set(range(2, len(rows) + 2, 2))
    for step in steps(bank.audit.explain(run.run_id, figure="frtb.charge", top=0).steps):
        if step.parts and all(part.origin and part.value is not None for part in step.parts):
            assert sum(part.value for part in step.parts) == approx(step.value, abs=1e-6), step.label


def test_a_later_file_supersedes_the_whole_set_until_it_is_withdrawn(bank):
    load(bank, share(100))
    first = bank.run(DAY)
    assert load(bank, share(100)).unchanged
    assert not is_out_of_date(bank, first)
    wrong = load(bank, share(1000, "Rival"))
    assert is_out_of_date(bank, first)
    second = bank.run(DAY)
    bank.withdraw(wrong.load_id, reason="Another bank's")
    assert is_out_of_date(bank, second)
    assert [charge(run) for run in (first, second, bank.run(DAY))] == approx([30, 300, 30])
    assert all(bank.audit.replay(run.run_id).ok for run in (first, second))
    assert rows_behind(bank, second) == {2}


def test_with_the_only_file_withdrawn_there_is_nothing_to_run(bank):
    loaded, run = load(bank, share(100)), bank.run(DAY)
    bank.withdraw(loaded.load_id, reason="The wrong date")
    with pytest.raises(Refusal):
        bank.run(DAY)
    assert is_out_of_date(bank, run)
    assert bank.audit.replay(run.run_id).ok


def test_positions_that_come_later_put_a_run_out_of_date(bank):
    load(bank, share(100))
    run = bank.run(DAY)
    assert is_out_of_date(bank.loaded(DAY), run)
    assert bank.audit.replay(run.run_id).ok
    assert bank.audit.diff(run.run_id, bank.run(DAY).run_id).charges["frtb"].before == approx(30)


def test_sensitivities_join_a_book_and_are_missed_the_next_day(bank):
    before = bank.loaded().run(DAY)
    load(bank, share(100))
    assert is_out_of_date(bank, before)
    assert charge(bank.run(DAY)) == approx(charge(before) + 30)
    assert "sensitivities_missing" in warned(bank.run(DAYS[1]))
    bank.load_sensitivities(bank.write("none.csv", "risk_class,bucket,amount\n"), DAYS[1], empty=True)
    run = bank.run(DAYS[1])
    assert "sensitivities_missing" not in warned(run)
    assert bank.audit.explain(run.run_id)


def test_the_other_approaches_say_that_they_leave_them_out(tmp_path):
    bank = Bank(tmp_path).loaded(DAY)
    load(bank, share(100))
    assert any("sensitivities" in message for message in warned(bank.run(DAY)).values())


@pytest.mark.parametrize("has_positions", [False, True])
@workbooks_skipped()
def test_a_batch_loads_them(bank, has_positions):
    bank.edit(POSITIONS, f"{POSITIONS}\n{SENSITIVITIES}" if has_positions else SENSITIVITIES)
    bank.write(f"risk-{DAY}.csv", [share(100)])
    first, again = bank.batch(DAY).run, bank.batch(DAY).run
    scenario = first.to_json()["frtb"]["scenarios"]["medium"]
    assert (scenario["equity"], scenario["girr"] > 0, again.run_id) == (approx(30), has_positions, first.run_id)
    with pytest.raises(Refusal, match=f"risk-{DAYS[1]}"):
        bank.batch(DAYS[1])


@pytest.mark.parametrize("carry", [False, True])
def test_a_range_runs_each_date_on_its_own_set(bank, carry):
    for date, amount in ((DAYS[0], 100), (DAYS[2], 200)):
        load(bank, share(amount), date=date)
    bank.run_range(DAYS[0], DAYS[2], carry_positions=carry)
    charges = bank.rows("SELECT charge FROM run_approaches ORDER BY entry_id")
    assert [each for (each,) in charges] == approx([30, 30, 60] if carry else [30, 60])


def test_a_format_maps_a_vendors_layout(tmp_path):
    layout = """
        [formats.vendor]
        columns = { risk_class = "RiskType", bucket = "Bkt", name = "Qualifier", amount = "USD k" }
        defaults = { measure = "delta" }
        values.risk_class = { EQ_DELTA = "equity" }
        exclude.RiskType = ["MEMO"]
        scale = 1000
    """
    bank = Bank(tmp_path, settings=FRTB_ALONE + layout)
    file = bank.write("vendor.csv", "RiskType,Bkt,Qualifier,USD k\nEQ_DELTA,5,Firm,2\nMEMO,,,9\n")
    bank.load_sensitivities(file, DAY, format="vendor")
    assert charge(bank.run(DAY)) == approx(600)


def test_a_diff_goes_down_to_the_factor_for_the_bank_and_for_a_desk(bank):
    for amount in (100, 200):
        load(
            bank,
            share(amount, book="A"),
            share(50, book="B"),
            row("residual", "", "exotic", "", amount, book=str(amount)),
        )
        bank.run(DAY)

    def moved(name, **options):
        return {each.id: (each.before, each.after) for each in bank.audit.diff(1, 2, **options).movers[name]}

    assert moved("frtb_factors") == {"equity delta, 5 large advanced: Firm": approx((45, 75))}
    assert moved("frtb_desks") == {"A": approx((30, 60)), "100": approx((1, 0)), "200": approx((0, 2))}
    assert moved("frtb_classes", book="A") == {"equity delta": approx((30, 60))}
    assert moved("frtb_classes", book="200") == {"residual": approx((0, 2))}
    assert moved("frtb_factors", book="B") == {}
    assert sum(bank.audit.diff(1, 2).charges["frtb"].parts.values()) == approx(31)
    with pytest.raises(Refusal, match="--book"):
        moved("frtb_factors", book="C")


def test_a_rulebook_written_for_the_release_still_loads(tmp_path):
    bank = Bank(tmp_path, settings='[rules]\nrulebook = "ours.toml"\napproaches = ["frtb"]\n')
    bank.write(
        "ours.toml", 'extends = "basel-2"\n[frtb.commodity]\ngold_weight_pct = 25\n[frtb.csr]\nother_weight_pct = 10\n'
    )
    load(bank, row("commodity", "delta", 7, "XAU", 100, tenor=0), row("csr", "delta", 16, "Firm", 100, tenor=1))
    assert charge(bank.run(DAY)) == approx(25 + 10)


def test_the_releases_runs_replay_and_explain(tmp_path):
    with released_workspace(tmp_path) as released:
        # The other books hold derivatives, whose figures a later version corrected.
        assert released.audit.replay(released.runs["securities"]["run_id"]).ok
        for run in released.runs.values():
            explained = released.audit.explain(run["run_id"], figure="frtb.charge", top=0).steps
            assert any(step.instrument for step in steps(explained))
            for step in steps(explained):
                if step.label == "Sensitivity":
                    assert sum(part.value for part in step.parts) == approx(step.value)
