"""FRTB's internal models in a workspace, from `init` to a filled return."""

import numpy as np
import pytest
from pytest import approx

from capital_engine import Refusal, Workspace
from tests.frtb_ima.test_stored_record import bank_with, zero
from tests.support.books import warned

DAY = "2024-12-31"


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sample")
    Workspace.init(folder, sample="frtb-ima")
    workspace = Workspace(folder, database=folder / "capital.db")
    return workspace, workspace.batch(DAY).to_json()


def test_the_sample_has_a_desk_in_each_zone_and_its_stress_period_in_its_crisis(sample):
    found = sample[1]["frtb_ima"]
    zones = {desk: (own["zone"], own["eligible"]) for desk, own in found["desks"].items()}
    assert [zones[desk] for desk in ("Rates", "Credit", "Options")] == [
        ("green", True),
        ("amber", True),
        ("red", False),
    ]
    assert found["stress_from"] < "2009-01-01" < found["stress_to"]
    assert {
        name: own["observations"] + own["observations_lacking"] for name, own in found["failed_factors"].items()
    } == {"SPREAD:HIGH-YIELD": 24, "SHARE-NEW": 24}
    assert not found["provisional"]


def test_the_surcharge_is_shared_so_that_the_desks_add_up_to_the_charge(sample):
    found, shares = sample[1]["frtb_ima"], sample[1]["allocation"]["frtb_ima"]
    alone = {desk: own["standardised"] for desk, own in found["desks"].items() if own["eligible"]}
    k = 0.5 * alone["Credit"] / sum(alone.values())
    assert 0 < found["surcharge"] == approx(k * (found["standardised"]["modelled"] - found["model"]))
    assert (sum(shares["books"].values()), shares["unallocated"]) == (approx(found["charge"]), 0)


def test_its_run_replays_exactly(sample):
    assert sample[0].audit.replay(sample[1]["run_id"], tolerance=0).ok


def test_pillar_3_discloses_it(sample):
    workspace, run = sample
    cells = workspace.report_return("pillar-3", DAY).to_json()["cells"]["MR2"]["all"]
    assert cells["8:a"] == approx((cells["1:a"] + cells["7:a"]) / 2)
    assert cells["16:a"] == approx(cells["12:a"] + cells["13:a"]) == run["frtb_ima"]["charge"]


def test_an_unknown_sample_is_refused(tmp_path):
    with pytest.raises(Refusal, match="Choose starter or frtb-ima"):
        Workspace.init(tmp_path, sample="demo")


def test_a_what_if_gives_what_the_changed_book_would_be_charged(tmp_path):
    rows = [zero(10**6, "Rates"), zero(-(10**5), "Other")]
    bank = bank_with(tmp_path, {"2023-06-15": rows})
    trade = zero(5 * 10**5, "Rates", id="NEW", maturity="2030-06-11")
    found = bank.what_if("2023-06-15", add=bank.write("trade.csv", [trade])).to_json()
    bank.load_positions(bank.write("book.csv", [*rows, trade]), "2023-06-15")
    assert found["charges"]["frtb_ima"]["after"] == approx(bank.run("2023-06-15").to_json()["frtb_ima"]["charge"])


def test_a_company_alone_is_charged_as_a_bank_with_only_its_rows(tmp_path):
    own, sister = zero(10**6, "Rates"), zero(-4 * 10**6, "Rates", entity="SISTER")
    companies = "[entities.BANK]\n[entities.SISTER]\n"
    group = bank_with(tmp_path / "group", {"2023-06-15": [own | {"entity": "BANK"}, sister]}, companies)
    alone = bank_with(tmp_path / "alone", {"2023-06-15": [own]}).run("2023-06-15").to_json()["frtb_ima"]
    found = group.run("2023-06-15", entity="BANK").to_json()["frtb_ima"]
    assert [found[key] for key in ("es", "standardised", "charge")] == [
        alone[key] for key in ("es", "standardised", "charge")
    ]


def test_a_red_desk_leaves_the_model_at_a_quarters_end_and_returns_at_a_later_one(tmp_path):
    """Its risk model had the wrong sign until March 2022, so the year to December is red and that to March green."""
    days = ("2023-03-29", "2023-03-30", "2023-03-31", "2023-04-03")
    bank = bank_with(tmp_path, {day: [zero(10**6, "Rates")] for day in days}, curve_days=360)
    bank.edit('desks = ["Rates", "Credit"]\nsearch_from = 2022-04-20', 'desks = ["Rates"]\nsearch_from = 2022-01-24')
    dates = np.busday_offset("2023-04-03", np.arange(-399, 1))
    pnl = 100 * np.sin(np.arange(400))
    theoretical = np.where(dates < np.datetime64("2022-04-01"), -pnl, pnl)
    record = [
        {"date": date, "book": "Rates", "var_99": 500, "var_975": 400, "hypothetical": own, "actual": own}
        | {"risk_theoretical": modelled}
        for date, own, modelled in zip(dates, pnl.round(2), theoretical.round(2), strict=True)
    ]
    bank.load("track-record", bank.write("record.csv", record))
    bank.run_range(days[0], days[-1])
    runs = [bank.run(day) for day in days]

    assert all(run.reused for run in runs)
    found = [run.to_json()["frtb_ima"] for run in runs]
    assert [own["desks"]["Rates"]["zone"] for own in found] == ["red", "red", "green", "green"]
    assert [own["model"] > 0 for own in found] == [False, False, True, True]
    assert found[1]["charge"] == approx(runs[1].to_json()["frtb"]["charge"])
    assert ["too_little_modelled" in warned(run) for run in runs] == [True, True, False, False]
    assert found[3]["means"]["imcc"] == approx((found[2]["imcc"] + found[3]["imcc"]) / 2)
    assert all(bank.audit.replay(run.run_id).ok for run in runs[1:3])
