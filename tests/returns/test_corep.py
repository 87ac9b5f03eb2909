"""The EU's tables, on invented books. Filling the return makes its own checks, of each total against its parts."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.calculation.conclusion import calculate
from capital_engine.calculation.stored_run import StoredRun
from capital_engine.calculation.track_record import ChargeApart, TrackRecord
from capital_engine.returns.filling import evaluator_of, fill
from capital_engine.returns.reading import read_return
from tests.calculation.equal_books import MARKET, one_of_every_type
from tests.support.banks import Bank
from tests.support.books import TODAY, bond, position, snapshot, warned
from tests.support.options import flat_market, index_option
from tests.support.sensitivities import row, snapshot_with

CHARGES = {"C 18.00": "0010:0060", "C 21.00": "0010:0060", "C 22.00": "0010:0090", "C 23.00": "0010:0060"}
LOADED = [
    row("securitisation", "delta", "1", "Tranche", -4e6, tenor="5Y"),
    row("securitisation_default", "", "RMBS", "Tranche", 9e5, weight_pct=20),
    row("residual", "", "exotic", "Weather", 3e6),
    row("residual", "", "other", "Barrier", -2e6),
]


class NoOtherRuns:
    def official(self, *_):
        return []


@pytest.fixture(scope="module")
def bank(tmp_path_factory):
    settings = '[rules]\nrulebook = "crr"\n[standardised]\ninclude_accrued = false\n'
    bank = Bank(tmp_path_factory.mktemp("corep"), settings=settings).loaded(TODAY)
    weak = {"issuer": "ACME", "issuer_type": "corporate", "rating": "BBB"}
    rows = [bond("A", 5e6, "2026-01-15", **weak), bond("A", -1e6, "2026-01-15", **weak), bond("B", -2e6, "2026-02-15")]
    bank.load_positions(bank.write("book.csv", rows), TODAY)
    return bank, bank.run(TODAY)


@pytest.fixture(scope="module")
def filled(bank):
    """From a snapshot straight to the return, under a stored run's record."""
    workspace, run = bank
    definition, faults = read_return("corep", workspace.folder)

    def filled(day, altered=lambda result: result, record=None):
        stored = StoredRun(
            run.stored.record, altered(calculate(day, record or TrackRecord())), day.settings, day.rulebook
        )
        return fill(evaluator_of(definition, stored, None, NoOtherRuns()), faults)

    return filled


def every_type(seed):
    """Some ids are held both ways, on one desk or two, and some are closed."""
    random = np.random.default_rng(seed)
    rows = [each | {"book": "A"} for each in (*one_of_every_type(random), index_option("INDEX", -50))]
    rows += [position(code, "cash", int(random.integers(-900, 900)), currency=code) for code in ("XAU", "EUR")]
    return rows + [
        each | {"quantity": each["quantity"] * random.choice([-0.5, -1, -3]), "book": random.choice(["A", "B"])}
        for each in rows[seed % 3 :: 3]
    ]


@pytest.mark.parametrize(
    ("seed", "rulebook", "method", "commodity_method"),
    [
        (1, "crr", "maturity", "simplified"),
        (2, "crr", "duration", "ladder"),
        (3, "basel-3", "duration", "simplified"),
        (4, "basel-3", "maturity", "ladder"),
    ],
)
def test_the_tables_add_up_to_each_charge_on_every_type_of_position(filled, seed, rulebook, method, commodity_method):
    methods = {"method": method, "commodity_method": commodity_method}
    options = {"rulebook": rulebook, "approaches": ["standardised", "frtb"], "standardised": methods}
    found = filled(snapshot_with(LOADED, every_type(seed), MARKET, **options))
    cells, result, warnings = found.cells(), found.run.result, warned(found)
    charges = [cells[table]["all"][cell] for table, cell in CHARGES.items()]
    assert min(charges) > 0
    assert sum(charges) == approx(result.standardised.charge)
    assert cells["C 91.00"]["all"]["0010:0200"] == approx(12.5 * result.frtb.charge)
    assert [cells["C 91.00"]["all"][cell] for cell in ("0100:0160", "0120:0180", "0130:0180")] == [9e5, 3e6, 2e6]
    assert cells["C 18.00"]["USD"]["0210:0060" if method == "maturity" else "0020:0060"] == 0
    assert cells["C 23.00"]["all"]["0090:0060" if commodity_method == "ladder" else "0070:0060"] == 0
    assert "return_check_not_made" not in warnings
    assert any("not under the crr" in each.message for each in found.warnings) == (rulebook != "crr")


def test_each_currency_has_its_row_and_any_other_is_among_the_rest(filled):
    market = flat_market() | {"fx:ZAR": flat_market()["fx:EUR"]}
    held = {"EUR": 1000, "GBP": -400, "ZAR": 100, "XAU": -1}
    rows = [position(code, "cash", amount, currency=code) for code, amount in held.items()]
    cells = filled(snapshot(rows, market, rulebook="crr", approaches=["standardised"])).cells()["C 22.00"]["all"]
    expected = {"0130:0040": 1100, "0230:0050": 500, "0470:0040": 110, "0030:0060": 1210, "0040:0070": 1900}
    expected |= {"0030:0090": 0.08 * 1210, "0010:0100": 1210 + 1900}
    assert {cell: cells[cell] for cell in expected} == approx(expected)


def test_a_group_with_a_company_charged_apart_is_refused(filled):
    day = snapshot([bond("B", 100, "2030-06-15")], rulebook="crr", approaches=["standardised"])
    with pytest.raises(Refusal, match="--entity"):
        filled(day, record=TrackRecord(apart=(ChargeApart("OFFSHORE", 1, "standardised", 50.0, False),)))


def test_a_rate_of_specific_risk_that_has_no_row_is_refused(filled, tmp_path):
    rows = ", ".join(
        f'{{ name = "Any", issuer_type = "{issuer}", ratings = ["AAA", "D"], unrated = true, charge_pct = [4] }}'
        for issuer in ("government", "qualifying", "corporate")
    )
    (tmp_path / "own.toml").write_text(f'extends = "crr"\n[specific_risk]\nrows = [{rows}]')
    day = snapshot([bond("B", 100, "2030-06-15")], rulebook="own.toml", folder=tmp_path, approaches=["standardised"])
    with pytest.raises(Refusal, match="0251: = 0260:"):
        filled(day)


def test_a_run_from_before_these_figures_were_stored_gives_blanks_and_never_zeros(filled):
    def as_stored_before(result):
        standardised, frtb = replace(result.standardised, by_risk=None), replace(result.frtb, unweighted=None)
        return replace(result, standardised=standardised, frtb=frtb)

    day = snapshot([bond("B", 100, "2030-06-15")], flat_market(), rulebook="crr", approaches=["standardised", "frtb"])
    found = filled(day, as_stored_before)
    cells = found.cells()
    assert {value for table in CHARGES for value in cells[table]["all"].values()} == {None}
    assert cells["C 91.00"]["all"]["0020:0020"] is cells["C 91.00"]["all"]["0090:0160"] is None
    assert "return_figure_blank" in warned(found)


def test_a_stored_run_fills_the_bands_the_categories_and_the_models_table(bank):
    workspace, run = bank
    cells, model = workspace.report_return("corep", TODAY).cells, run.to_json()["internal_model"]
    expected = {"0080:0010": 5e6, "0080:0020": 3e6, "0100:0030": 4e6, "0100:0040": 2e6, "0310:0060": 0.08 * 4e6}
    assert {cell: cells["C 18.00"]["USD"][cell] for cell in expected} == approx(expected)
    assert cells["C 24.00"]["all"]["0010:0120"] == approx(3 * (model["var_10d"] + model["stressed_var_10d"]))


@pytest.mark.parametrize(
    ("figure", "positions"),
    [
        ("general.methods.maturity.bands.6.net_short", [("B", 2e6, (4,))]),
        ("general.all_short", [("B", 2e6, (4,)), ("A", 1e6, (2, 3))]),
        ("specific.categories.charged_8.charge", [("A", 0.08 * 4e6, (2, 3))]),
    ],
)
def test_a_figure_is_traced_to_its_rows(bank, figure, positions):
    workspace, run = bank
    [step] = workspace.audit.explain(run.run_id, figure=f"standardised.by_risk.rates.USD.{figure}").steps
    assert [(part.label, round(part.value, 4), part.origin.rows) for part in step.parts] == positions


def test_a_book_with_the_same_nets_and_other_sides_is_another_run():
    netted, gross = ([bond("B", amount, "2030-06-15") for amount in amounts] for amounts in ([60], [100, -40]))
    assert snapshot(netted).content_digest != snapshot(gross).content_digest
