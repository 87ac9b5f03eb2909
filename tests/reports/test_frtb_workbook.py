"""The FRTB sheets and today's disclosure tables, on the starter's sample of sensitivities."""

import csv
from collections import defaultdict

import pytest
from pytest import approx

from capital_engine.domain.resources import bundled
from capital_engine.reports import listings
from capital_engine.reports.formulas import Formula, at_largest
from tests.support.banks import STARTER_DAY, initialised, with_schema, workbooks_skipped
from tests.support.workbooks import cells, listed, named, opened, recalculated, without_values

SAMPLE = bundled(f"fixtures/starter/samples/sensitivities-{STARTER_DAY}.csv")
ALONE = 'bank = { name = "B", currency = "IDR" }\nrules = { rulebook = "basel-3", approaches = ["frtb"] }\n'


def alone(folder, file=SAMPLE):
    (folder / "capital.toml").write_text(ALONE)
    bank = with_schema(folder)
    bank.load_sensitivities(file, STARTER_DAY)
    return bank, bank.run(STARTER_DAY)


def values(bank, run, language="en"):
    return opened(bank.report(run_id=run.run_id, language=language).path)


@pytest.fixture(scope="module")
def with_book(tmp_path_factory):
    folder = tmp_path_factory.mktemp("starter")
    bank = initialised(folder)
    settings = folder / "capital.toml"
    settings.write_text(settings.read_text().replace("# sensitivities =", "sensitivities ="))
    overrides = {"rules.rulebook": "basel-3", "rules.approaches": ["standardised", "frtb"]}
    with workbooks_skipped():
        assert "sensitivities_left_out" in [each.code for each in bank.batch(STARTER_DAY).run.warnings]
    run = bank.run(STARTER_DAY, overrides=overrides)
    return bank, run, values(bank, run)


def test_the_first_page_has_every_part_of_the_charge(with_book):
    _, run, book = with_book
    shown, frtb = {row[0]: row[2] for row in book["Comparison"].values}, run.to_json()["frtb"]
    labels = ("Delta risk", "Vega risk", "Curvature risk", "Default risk", "Residual risk add-on")
    parts = ("delta", "vega", "curvature", "default_risk", "residual_risk")
    assert [shown[label] for label in labels] == approx([frtb[part] for part in parts])
    assert shown["Residual risk add-on"] == approx(0.001 * 80e9 + 0.01 * 10e9)
    assert any("Only FRTB includes the loaded sensitivities" in str(label) for label in shown)


def test_mr1_and_mr3_are_in_capital(with_book):
    _, run, book = with_book
    frtb, ladder = run.to_json()["frtb"], run.to_json()["standardised"]
    rows = [row for row in book["MR1, MR3"].values if str(row[0]).isdigit()]
    by_class, tranche = frtb["scenarios"][frtb["scenario"]], 0.016 * 20e9
    assert [row[5] for row in rows[:12]] == approx(
        [
            *(by_class[name] for name in ("girr", "equity", "commodity", "fx", "csr", "securitisation")),
            *("–", frtb["default_risk"] - tranche, tranche, "–", frtb["residual_risk"], frtb["charge"]),
        ]
    )
    rates = ladder["specific"] + ladder["general"]
    outright = [1.3 * rates, 3.5 * ladder["equity"], 1.9 * ladder["commodity"], 1.2 * ladder["fx"]]
    assert [row[2] for row in rows[12:]] == approx([*outright, "–", sum(outright)])
    options = [
        factor * sum(each["gamma"] + each["vega"] for each in ladder["options"][name].values())
        for name, factor in (("interest_rate", 1.3), ("equity", 3.5), ("commodity", 1.9), ("fx", 1.2))
    ]
    assert [row[4] for row in rows[12:]] == approx([*options, "–", ladder["charge"] - sum(outright)])


def test_a_desks_charge_is_the_largest_of_its_listed_totals(with_book):
    _, run, book = with_book
    totals = defaultdict(lambda: defaultdict(float))
    for row in listed(book["Desk FRTB classes"]):
        for scenario in ("Low", "Medium", "High"):
            totals[row["Desk"]][scenario] += row[scenario]
    expected = {desk: figures["frtb"] for desk, figures in run.to_json()["books"].items()}
    assert {desk: max(own.values()) for desk, own in totals.items()} == approx(expected)


@pytest.mark.parametrize("language", ["en", "id"])
def test_sensitivities_alone_lead_from_each_factor_to_its_files_row(tmp_path, language):
    book = values(*alone(tmp_path), language)
    _, _, frtb, factors, issuers, loaded, *_ = book.worksheets
    factor_rows, loaded_rows = ([tuple(row.values()) for row in listed(sheet)] for sheet in (factors, loaded))
    assert {row[:4] for row in factor_rows} == {row[:4] for row in loaded_rows if row[1]}
    assert {row[:3] for row in factor_rows} <= {row[:3] for row in frtb.values}
    assert {tuple(row.values())[:2] for row in listed(issuers)} <= {row[2:4] for row in loaded_rows}
    lines = list(csv.reader(SAMPLE.read_text().splitlines()))
    assert [(row[7], *row[-2:]) for row in loaded_rows] == [
        (float(line[7]), SAMPLE.name, number) for number, line in enumerate(lines[2:], start=3)
    ]


def test_buckets_have_basels_numbers_and_the_shock_that_binds(with_book):
    shocks = {row[:3]: row[7] for row in with_book[2]["FRTB standardised"].values}
    assert ("Credit spreads", "Delta", "12 materials, high yield") in shocks
    assert (shocks["Interest rates", "Curvature", "IDR"], shocks["Foreign exchange", "Curvature", "USD"]) == (
        "up",
        "down",
    )


def test_the_formulas_follow_a_change_of_binding_scenario(tmp_path):
    bank, run = alone(tmp_path)
    frtb, path = run.to_json()["frtb"], bank.report(STARTER_DAY).path
    column, other = next((n, name) for n, name in ((4, "low"), (6, "high")) if name != frtb["scenario"])

    def add_vega(book):
        next(row for row in book["FRTB standardised"].iter_rows() if row[1].value == "Vega")[column].value += 1e12

    copies = [without_values(path, tmp_path / "same.xlsx"), without_values(path, tmp_path / "more.xlsx", add_vega)]
    same, more = (opened(each) for each in recalculated(copies, tmp_path))
    expected = sum(frtb["scenarios"][other].values()) + 1e12 + frtb["default_risk"] + frtb["residual_risk"]
    assert (named(same, "frtb_charge"), named(more, "frtb_charge")) == approx((frtb["charge"], expected), rel=1e-12)
    assert next(row[5] for row in more["MR1, MR3"].values if row[0] == "12") == approx(expected, rel=1e-12)


def test_a_tie_goes_to_the_earlier_scenario():
    pairs = [(Formula(f"A{n}", key), Formula(f"B{n}", n)) for n, key in enumerate((1, 2, 2), start=1)]
    assert (at_largest(pairs).text, at_largest(pairs).value) == ("IF(A1>=MAX(A2,A3),B1,IF(A2>=A3,B2,B3))", 2)


@pytest.mark.parametrize("text", ["=1+1", "other", "up", "{x}"])
def test_a_users_names_are_neither_formulas_nor_translated(tmp_path, text):
    file = tmp_path / "own.csv"
    file.write_text(
        "risk_class,measure,bucket,name,kind,tenor,amount,weight_pct,book\n"
        f"commodity,delta,2,{text},{text},1,5,,{text}\nsecuritisation_default,,{text},T,,,5,2,A\n"
    )
    book = values(*alone(tmp_path, file), "id")
    commodity, tranche = listed(book["Baris dimuat FRTB"])
    assert (commodity["Nama"], commodity["Jenis"], commodity["Desk"]) == (text, text, text)
    assert f"sekuritisasi: {text}" in tranche.values()
    assert {cell.data_type for cell in cells(book).values() if cell.value == text} == {"s"}


def test_a_long_listing_goes_on_and_an_old_run_keeps_its_own_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(listings, "ROWS_A_SHEET", 10)
    bank, run = alone(tmp_path)
    (tmp_path / "new.csv").write_text("risk_class,bucket,amount\nresidual,exotic,100\n")
    bank.load_sensitivities(tmp_path / "new.csv", STARTER_DAY)
    book = values(bank, run)
    rows = [row["File row"] for name in ("FRTB loaded rows", "FRTB loaded rows 2") for row in listed(book[name])]
    assert rows == list(range(3, 22))
    assert named(values(bank, bank.run(STARTER_DAY)), "frtb_charge") == approx(1)
