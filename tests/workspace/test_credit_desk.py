"""A hedged credit book through two nights: the store, the next day's P&L, replay, explain and the workbook."""

import datetime as dt

import numpy as np
import pytest
from pytest import approx

from fixtures.simulate import history_file
from tests.support.banks import DAYS, Bank
from tests.support.books import TENORS, TODAY, curve_history, series, values
from tests.support.default_swaps import cds, reference_bond
from tests.support.workbooks import opened

SWAP = cds("SWAP", -6e6, reference="BOND", spread_series="BBB", book="Credit")
OTHERS = [reference_bond("BOND", 10e6, book="Credit"), cds("GONE", 1e6, rating="D", issuer="Gone", book="Workout")]
HEDGED_BOND = (0.2 * 0.6 + 0.4) * 0.016 * 10.4e6


def bank_holding(folder, rows):
    bank = Bank(folder, settings='[rules]\nrulebook = "basel-3"\n')
    for day in DAYS:
        bank.write(f"positions-{day}.csv", rows)
    bank.loaded(*DAYS[-2:])
    spreads_pct = np.append(1.5 + 0.01 * (np.arange(299) % 3), 1.81)[:, None]  # the last day adds 30 basis points
    bank.load_spreads(bank.write("spreads.csv", history_file("SIMULATED", ["BBB"], spreads_pct, str(TODAY), 4)))
    return bank


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    bank = bank_holding(tmp_path_factory.mktemp("credit"), [SWAP, *OTHERS])
    bank.run(DAYS[-1])
    return bank


def test_the_next_days_pnl_reprices_the_stored_swap_on_the_new_curve_and_spread(tmp_path):
    bank, before = bank_holding(tmp_path, [SWAP]), dt.date.fromisoformat(DAYS[-2])
    bank.run(DAYS[-2])
    [tested] = bank.run(DAYS[-1]).stored.result.internal_model.backtest.series
    then, now = (
        values([SWAP | {"spread_bp": spread}], {"curve:USD": series(rates.round(6), TENORS, before)}, before)
        for rates, spread in zip(curve_history(300).values[-2:], (140, 170), strict=True)
    )
    assert tested.hypothetical_pnl == approx(now.market_value[0] - then.market_value[0])


def test_the_run_replays(bank):
    assert bank.audit.replay(1).ok


@pytest.mark.parametrize(
    ("figure", "charge"), [("standardised.specific", HEDGED_BOND + 0.12e6), ("books.Credit.specific", HEDGED_BOND)]
)
def test_the_explanation_shows_the_offset_and_adds_up(bank, figure, charge):
    [step] = bank.audit.explain(1, figure=figure).steps
    assert step.value == approx(charge) == sum(part.value for part in step.parts)
    assert any("80% offset (MAR40.17): 0.32% of 6,240,000.00" in part.label for part in step.parts)


@pytest.mark.parametrize("language", ["en", "id"])
def test_the_workbooks_formula_charges_the_hedged_part_at_a_fifth_of_its_rate(bank, language):
    workbook = opened(bank.report(run_id=1, language=language).path)
    [row] = [
        row for sheet in workbook for row in sheet.values if "80% (MAR40.17)" in str(row[0]).replace(" offset", "")
    ]
    assert row[4:7] == approx((6.24e6, 0.0032, 19_968))
