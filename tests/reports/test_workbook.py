import re
import zipfile

import openpyxl
import pytest
from pytest import approx

from capital_engine import Refusal
from capital_engine.domain.severity import SEVERITY_OF_CODE
from capital_engine.reports import listings, workbook
from capital_engine.reports.labels import template_file
from tests.support.banks import BOOK, DAYS, STARTER_DAY, WITHOUT_VAR, Bank, starter
from tests.support.books import bond, position, random_bonds, scaled
from tests.support.programs import ROOT
from tests.support.workbooks import cells, named, opened, recalculated, without_values, words


@pytest.fixture(scope="module")
def varied(tmp_path_factory):
    return starter(tmp_path_factory.mktemp("starter"))


@pytest.fixture(scope="module")
def in_language(varied):
    """The varied run's workbook, which no test may change."""
    return {language: varied[0].report(STARTER_DAY, language=language).path for language in ("en", "id")}


def test_libreoffice_gets_the_engines_figures_from_the_formulas_alone(varied, in_language, tmp_path):
    workspace, run = varied
    what_if = workspace.run(STARTER_DAY, overrides=["standardised.method=duration", "internal_model.method=historical"])
    runs, paths = [run, what_if], [in_language["en"], workspace.report(run_id=what_if.run_id, language="id").path]
    written = []
    calculated = recalculated([without_values(path, tmp_path / path.name, written.append) for path in paths], tmp_path)
    for each, path, book, theirs in zip(runs, paths, written, calculated, strict=True):
        stored, found = (opened(file) for file in (path, theirs))
        formulas = [place for place, cell in cells(book).items() if cell.data_type == "f"]
        assert len(formulas) > 300
        for sheet, address in formulas:
            value = stored[sheet][address].value
            expected = value if isinstance(value, str) else approx(value, rel=1e-10, abs=1e-4)
            assert found[sheet][address].value == expected, (sheet, address)
        for approach, charge in each.charges.items():
            assert named(stored, f"{approach}_charge") == approx(charge, rel=1e-14)
            assert named(found, f"{approach}_charge") == approx(charge)
            assert named(found, f"car_{approach}") == approx(each.car_pct[approach] / 100)


def test_changing_a_ladder_input_moves_the_charge_as_the_engine_would(tmp_path):
    bank = Bank(tmp_path, settings=WITHOUT_VAR).loaded(DAYS[0])
    bank.with_runs(DAYS[0])
    path, copies, expected = bank.report(DAYS[0], out=tmp_path / "base.xlsx").path, [], []
    # Each new short changes which zones offset.
    for band, maturity, face in ((4, "2024-06-12", 9e7), (9, "2029-06-12", 3e7), (13, "2049-06-12", 4e6)):

        def add_short(book, band=band, face=face):
            [row] = (row for row in book["Ladder USD"].iter_rows() if str(row[0].value).startswith(f"{band} /"))
            row[5].value += face

        copies.append(without_values(path, tmp_path / f"{band}.xlsx", add_short))
        bank.load_positions(bank.write("more.csv", [*BOOK, bond("NEW", -face, maturity)]), DAYS[0])
        expected.append(bank.run(DAYS[0]))
    for copy, run in zip(recalculated(copies, tmp_path), expected, strict=True):
        found = opened(copy)
        assert (named(found, "standardised_charge"), 100 * named(found, "car_standardised")) == approx(
            (run.charges["standardised"], run.car_pct["standardised"])
        )


def test_a_varied_run_has_every_sheet_and_chart(in_language):
    path = in_language["en"]
    assert opened(path, formulas=True).sheetnames == [
        *("Comparison", "Contents", "Limits", "Daily P&L", "Trend", "Trend days"),
        *("Simplified standardised", "Specific risk", "Ladder IDR", "Ladder USD", "Equity and FX"),
        *("Commodities", "Delta-plus", "Delta-plus by option", "Internal model"),
        *("VaR by vertex", "Correlations", "VaR average", "Diagnostics", "Volatility models"),
        *("Backtest", "Backtest days", "FRTB standardised"),
        *("FRTB sensitivities", "FRTB issuers", "Desks", "Allocation", "Desk FRTB classes", "Desk FRTB buckets"),
        *(
            "Desk FRTB sensitivities",
            "Desk FRTB default risk",
            "Desk FRTB issuers",
            *("Stress tests", "Stress ratios", "Stress by desk", "Stress by position"),
            "MR1, MR3",
            "Positions",
            "Terms and prices",
            "Options",
            "Provenance",
        ),
    ]
    with zipfile.ZipFile(path) as archive:
        charts = [archive.read(name) for name in archive.namelist() if name.startswith("xl/charts/chart")]
    assert len(charts) == 9
    series = [values for chart in charts for values in re.findall(b"<c:val>(.*?)</c:val>", chart)]
    assert all(b"<c:numCache>" in values and b"<c:v>" in values for values in series)
    assert len(series) >= 10


@pytest.mark.parametrize(
    ("rows", "approaches", "sheets"),
    [
        ([position("C", "cash", 5)], "standardised", ["Standardised", "MR1, MR3, MR4"]),
        ([position("C", "cash", 5)], "internal_model", ["Internal model", "VaR average", "MR1, MR3, MR4"]),
        ([position("C", "cash", 5)], "frtb", ["FRTB standardised"]),
        ([BOOK[0], *scaled(BOOK[:1], -1)], "standardised", ["Standardised", "MR1, MR3, MR4"]),
        ([position("S", "equity", 5, price=2)], "standardised", ["Standardised", "Equity and FX", "MR1, MR3, MR4"]),
    ],
)
def test_a_sheet_with_nothing_to_show_is_left_out(tmp_path, rows, approaches, sheets):
    bank = Bank(tmp_path)
    bank.load_positions(bank.write("book.csv", rows), DAYS[0])
    path = bank.report(run_id=bank.run(DAYS[0], overrides=[f"rules.approaches={approaches}"]).run_id).path
    assert opened(path, formulas=True).sheetnames == [
        "Comparison",
        "Contents",
        *sheets,
        "Positions",
        "Terms and prices",
        "Provenance",
    ]


def test_the_first_page_says_where_a_run_stands(tmp_path):
    bank = Bank(tmp_path).loaded()

    def marks(run_id):
        return set(
            re.findall(
                "DRAFT|PROVISIONAL|WHAT-IF|SUPERSEDED|OUT OF DATE|Approved by checker",
                words(bank.report(run_id=run_id).path),
            )
        )

    bank.run(DAYS[0])
    assert marks(1) == {"DRAFT", "PROVISIONAL"}
    assert marks(bank.run(DAYS[0], overrides=["rules.approaches=standardised"]).run_id) == {"WHAT-IF"}
    bank.acting_as("checker").audit.approve(1)
    assert marks(1) == {"Approved by checker", "PROVISIONAL"}
    bank.load_positions(bank.write("more.csv", scaled(BOOK, 2)), DAYS[0])
    assert "OUT OF DATE" in marks(1)
    bank.run(DAYS[0])
    assert "SUPERSEDED" in marks(1)


def test_the_verdict_names_the_cheaper_approach_and_the_gap(varied, in_language):
    run, english, indonesian = varied[1], words(in_language["en"]), words(in_language["id"])
    gap = (run.charges["frtb"] - run.charges["standardised"]) / 1e6  # basel-3 has no internal model to choose
    assert f"The simplified standardised approach needs less capital: its charge is IDR {gap:,.0f} million" in english
    assert "its supervisor's leave. The internal model is shown for comparison only." in english
    assert all(word in indonesian for word in ("KPMM", "ATMR", "Risiko Spesifik", "Risiko Umum", "jutaan IDR"))


def test_provenance_has_the_fingerprint_head_files_and_rows_left_out(tmp_path):
    bank = Bank(tmp_path, settings='[formats.f]\nexclude.type = ["option"]').loaded()
    load = bank.load_positions(bank.write("book.csv", [*BOOK, position("CALL", "option", 5)]), DAYS[0], format="f")
    run, report = bank.run(DAYS[0]), bank.report(DAYS[0])
    shown = words(report.path, -2)
    assert all(
        each in shown
        for each in (run.to_json()["fingerprint"], report.chain_head, load.sha256, "curve.csv", "ewma", "rows_excluded")
    )
    assert "book.csv 4 type is option CALL | option" in words(report.path, -1)


def test_units_scale_the_format_and_never_the_value(tmp_path):
    bank = Bank(tmp_path, settings='[report]\nunits = "millions"\nlanguage = "id"\nfile = "out/{date:%Y%m%d}.xlsx"')
    batch = bank.batch(DAYS[0])
    book = opened(tmp_path / "out/20230612.xlsx")
    [(sheet, address)] = book.defined_names["standardised_charge"].destinations
    assert (sheet, book[sheet][address].value) == ("Perbandingan", approx(batch.run.charges["standardised"]))
    assert book[sheet][address].number_format.endswith("#,##0.00,,")


def test_users_text_stays_text(tmp_path):
    texts, bank = ["=1+1", "{=A1}", "<r><t>&x</t></r>", "mailto:x", "007", "_x0041_ & \x07"], Bank(tmp_path)
    bank.write(f"positions-{DAYS[0]}.csv", [BOOK[0] | {"id": text, "issuer": text, "book": text} for text in texts])
    book = opened(bank.batch(DAYS[0]).workbook, formulas=True)
    written = [cell for cell in cells(book).values() if cell.data_type == "s"]
    for text in texts:
        sheets = [cell.parent.title for cell in written if openpyxl.utils.escape.unescape(cell.value) == text]
        assert sheets == ["Desks", "Allocation", *["Positions"] * 2, *["Terms and prices"] * 2], text


def test_positions_beyond_a_sheets_limit_go_on_to_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(listings, "ROWS_A_SHEET", 10)
    bank = Bank(tmp_path, settings=WITHOUT_VAR)
    bank.write(f"positions-{DAYS[0]}.csv", random_bonds(1, 25))
    book = opened(bank.batch(DAYS[0]).workbook, formulas=True)
    listed = [
        row[0]
        for name in ("Positions", "Positions 2", "Positions 3")
        for row in book[name].values
        if re.fullmatch(r"B\d+", str(row[0]))
    ]
    assert sorted(listed) == sorted(f"B{n}" for n in range(25))
    assert "Positions 3" in [row[0] for row in book["Contents"].values]


def test_a_report_is_made_from_the_store_and_written_whole_or_not_at_all(tmp_path, monkeypatch):
    bank = Bank(tmp_path)
    path = bank.batch(DAYS[0]).workbook
    monkeypatch.setattr("capital_engine.calculation.snapshot.value_book", None)
    assert bank.report(DAYS[0]).path == path
    before = path.read_bytes()

    def fill_the_disk(book):
        book.filename.write_text("Half a workbook")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(workbook.Workbook, "close", fill_the_disk)
    with pytest.raises(Refusal, match="No space left"):
        bank.report(DAYS[0])
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], before)


def test_both_languages_have_the_same_labels_with_the_same_placeholders():
    def shape(language):
        tables = {name: table for name, table in template_file(f"{language}.toml").items() if name != "terms"}
        return {
            (name, key): set(re.findall(r"{\w+}", text))
            for name, table in tables.items()
            for key, text in table.items()
        }

    assert shape("en") == shape("id")


def test_every_warning_that_a_run_can_hold_has_a_title():
    packages = ("pricing", "revaluation", "standardised", "internal_model", "frtb", "stress", "calculation", "inputs")
    sources = [path for name in packages for path in (ROOT / "capital_engine" / name).rglob("*.py")]
    codes = {code for path in sources for code in re.findall(r'(?:Notice|\.warn)\(\s*"(\w+)"', path.read_text())}
    never_stored = {
        "correction_kept",
        "cause_not_separable",
        "desk_pnl_not_stored",
        "no_minimum_variance",
        "future_dates",
        "no_cross_rate",
        "quote_revised",
        "zero_tenor",
    }
    codes |= {"rate_jump", "same_file_as_before", "sensitivities_missing", "supersedes_approved_run", "what_if_average"}
    assert codes - never_stored <= set(template_file("en.toml")["warnings"]) <= set(SEVERITY_OF_CODE)
