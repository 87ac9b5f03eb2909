"""Only the approach that the bank files can cost it the night."""

import pytest

from capital_engine import Refusal
from capital_engine.calculation.approaches import APPROACH_BY_NAME
from tests.support.banks import BOOK, DAYS, Bank
from tests.support.books import bond
from tests.support.workbooks import words

# Its curve has no quotes. The ladder needs only its price, and the model cannot value it.
UNQUOTED = bond("NEW", 1_000_000, "2027-05-15", curve="LATE")
LATE_CURVE = '[curves.LATE]\ncurrency = "USD"\n'
LADDER_ALONE = ["rules.approaches=standardised"]


def bank_filing(folder, official="standardised", settings=""):
    return Bank(folder, settings=f'{LATE_CURVE}[rules]\nofficial = "{official}"\n{settings}').loaded()


def with_an_unquoted_curve(bank, day):
    bank.load_positions(bank.write("with-new.csv", [*BOOK, UNQUOTED]), day)
    return bank


def test_the_official_approach_must_be_run(tmp_path):
    with pytest.raises(Refusal, match=r"rules\.official is frtb"):
        bank_filing(tmp_path, "frtb")


def test_a_what_if_may_try_another_approach_alone(tmp_path):
    found = bank_filing(tmp_path).run(DAYS[0], overrides=["rules.approaches=internal_model"]).to_json()
    assert (found["official"], list(found["charges"])) == (None, ["internal_model"])


def test_only_the_official_approach_leads_and_makes_a_run_provisional(tmp_path):
    bank = bank_filing(tmp_path)
    run = bank.run(DAYS[0])
    assert (run.provisional, run.to_json()["internal_model"]["provisional"]) == (False, True)
    assert "The charge of the internal model is provisional" in words(bank.report(DAYS[0]).path)
    other = bank.run(DAYS[0], overrides=["rules.official=internal_model"])
    assert other.provisional
    assert (list(run.charges), list(other.charges)) == (
        ["standardised", "internal_model"],
        ["internal_model", "standardised"],
    )
    assert other.charges == run.charges
    assert bank.report(run_id=other.run_id).path.exists()  # its formulas are checked against the run


def test_only_the_official_approach_breaches_a_minimum(tmp_path):
    bank = bank_filing(tmp_path, settings="minimum_car_pct = 30")  # 2.5m of capital is under 17% of credit RWA alone
    run = bank.run(DAYS[0])
    assert [each.approach for each in run.stored.breaches.under_minimum] == ["standardised"]
    asked = bank.what_if(DAYS[0], remove="SHORT")
    assert ["standardised" in each.message for each in asked.warnings if each.code == "ratio_under_minimum"] == [True]


def test_a_night_without_the_model_is_absent_from_its_average_and_the_next_carries_on(tmp_path):
    bank = with_an_unquoted_curve(bank_filing(tmp_path, settings="[stress]"), DAYS[1])
    done = bank.run_range(DAYS[0], DAYS[3])
    lost = bank.audit.show(2).to_json()
    assert (lost["internal_model"], lost["stress"], lost["incomplete"]) == (None, None, False)
    assert set(lost["not_calculated"]) == {"internal_model", "stress"}
    assert "LATE" in lost["not_calculated"]["internal_model"]["message"]
    assert [each["code"] for each in lost["warnings"]].count("approach_not_calculated") == 2
    assert [str(day.date) for day in done.last.stored.result.internal_model.averaged] == [DAYS[0], *DAYS[2:]]
    assert done.last.to_json()["not_calculated"] == {}
    assert lost["charges"] == bank.run(DAYS[1], overrides=LADDER_ALONE).charges
    assert bank.audit.replay(2).ok
    assert bank.audit.replay(3).ok
    assert "not calculated" in str(bank.audit.explain(2, figure="internal_model.charge").to_json())
    for pair in ((1, 2), (2, 3)):
        diff = bank.audit.diff(*pair)
        assert list(diff.charges) == ["standardised"]
        assert "approach_not_calculated" in [each.code for each in diff.warnings]


@pytest.mark.parametrize("rules", ["", '[rules]\nofficial = "internal_model"'])
def test_the_model_stops_the_run_if_it_may_be_filed(tmp_path, rules):
    bank = with_an_unquoted_curve(Bank(tmp_path, settings=LATE_CURVE + rules).loaded(), DAYS[0])
    with pytest.raises(Refusal, match="LATE"):
        bank.run(DAYS[0])


def test_an_approach_refused_in_concluding_leaves_no_figure_behind(tmp_path, monkeypatch):
    def refuse(*_):
        raise Refusal("short_history", "Too short.")

    monkeypatch.setattr(APPROACH_BY_NAME["standardised"], "conclude", refuse)
    bank = bank_filing(tmp_path, "internal_model")
    bank.load_positions(bank.write("desks.csv", [row | {"book": "Rates"} for row in BOOK]), DAYS[0])
    found = bank.run(DAYS[0]).to_json()
    assert found["not_calculated"] == {"standardised": {"code": "short_history", "message": "Too short."}}
    assert found["standardised"] is found["allocation"]["standardised"] is found["books"]["Rates"]["general"] is None


def test_a_what_if_compares_only_what_every_side_has(tmp_path):
    bank = bank_filing(tmp_path)
    trades = bank.write("trades.csv", [UNQUOTED, bond("MORE", 1_000_000, "2028-05-15", price=100)])
    asked = bank.what_if(DAYS[0], add=trades, each=True)
    assert list(asked.charges) == ["standardised"]
    assert list(asked.to_json()["not_calculated"]) == ["internal_model"]
    alone = bank.what_if(DAYS[0], add=trades, each=True, overrides=LADDER_ALONE)
    ranked = [{each.name: each.adequacy[0].charge for each in found.each} for found in (asked, alone)]
    assert ranked[0] == pytest.approx(ranked[1])
    with_an_unquoted_curve(bank, DAYS[0])
    assert list(bank.what_if(DAYS[0], remove="NEW").charges) == ["standardised"]
