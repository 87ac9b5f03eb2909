"""FRTB's internal models in the workbook, the terminal and the tables, on invented banks."""

import math
import re
import zipfile

import pytest
from pytest import approx

from capital_engine import Workspace
from capital_engine.cli.views.runs import show_run
from capital_engine.reports.charts import as_title
from capital_engine.reports.sheets.ima import default_risk
from tests.frtb_ima import invented_bank
from tests.reports.modelled_bank import SETTINGS, YESTERDAY, modelled_bank, track_record
from tests.support.books import TODAY, swap
from tests.support.workbooks import cells, listed, named, opened, recalculated, without_values, words

ONE_CURVE = ["curve:USD-GOVT"]
PLAIN = re.sub(r"(non_modellable|idiosyncratic|limits) = .*\n", "", SETTINGS)
CHARGE = "FRTB internal models"


def swaps(desks, size=1e7, **columns):
    return [swap(f"S{n}", size, f"{2028 + n}-06-15") | {"book": desk} | columns for n, desk in enumerate(desks)]


def lines(sheet):
    return {shown[0]: shown[1:] for row in sheet.values if (shown := [each for each in row if each is not None])}


def line(sheet, start):
    return next(own for label, own in lines(sheet).items() if str(label).startswith(start))


def ima_sheets(book):
    return [name.removeprefix("IMA ") for name in book.sheetnames if name.startswith(("IMA", "FRTB internal"))]


@pytest.fixture(scope="module")
def rich(tmp_path_factory):
    """Rates is green, Credit amber and Markets red. Three factors fail, and only a few obligors fit the first sheet."""
    bank = modelled_bank(tmp_path_factory.mktemp("rich"), {TODAY: invented_bank.rows(1)})
    run = bank.run(TODAY)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(default_risk, "_LARGEST_SHOWN", 3)
        path = bank.report(TODAY).path
    return run, path, opened(path)


@pytest.fixture(scope="module")
def two_days(tmp_path_factory):
    """Swaps on an amber desk and a green one, a fifth of the size yesterday. The workbook is in Indonesian."""
    desks = ["Credit", "Rates"]
    books = {YESTERDAY: swaps(desks, 2e6), TODAY: swaps(desks)}
    bank = modelled_bank(tmp_path_factory.mktemp("swaps"), books, PLAIN, ONE_CURVE)
    return bank.run(YESTERDAY), bank.run(TODAY), bank.report(TODAY, language="id").path


def test_libreoffice_gets_the_engines_figures_and_follows_a_changed_input(rich, two_days, tmp_path):
    def lower_the_cap(book):
        next(row for row in book["Model Internal FRTB"].iter_rows() if "tidak mengikat" in str(row[0].value))[
            1
        ].value = 1000

    paths, written = [rich[1], two_days[2]], []
    copies = [without_values(path, tmp_path / f"{n}.xlsx", written.append) for n, path in enumerate(paths)]
    *same, capped = map(
        opened, recalculated([*copies, without_values(paths[1], tmp_path / "cap.xlsx", lower_the_cap)], tmp_path)
    )
    for run, stored, book, found in zip(
        (rich[0], two_days[1]), (rich[2], opened(paths[1])), written, same, strict=True
    ):
        formulas = [place for place, cell in cells(book).items() if cell.data_type == "f"]
        assert sum(bool(re.search("IMA|internal models|Internal FRTB", sheet)) for sheet, _ in formulas) > 50
        for sheet, address in formulas:
            value = stored[sheet][address].value
            expected = value if isinstance(value, str) else approx(value, rel=1e-10, abs=1e-4)
            assert found[sheet][address].value == expected, (sheet, address)
        assert named(found, "frtb_ima_charge") == approx(run.charges["frtb_ima"])
    # The cap did not bind in the run, and the models ask for less than the standardised approach.
    assert named(capped, "frtb_ima_charge") == approx(1000)


def test_the_means_are_of_the_days_listed(two_days):
    before, now = (run.to_json()["frtb_ima"] for run in two_days[:2])
    book = opened(two_days[2])
    days = [row[1:4] for row in book["Rata-rata IMA"].values][-2:]
    assert days == [approx((number, own["imcc"], own["ses"])) for number, own in enumerate((before, now), start=1)]
    averaged = now["multiplier"] * (before["imcc"] + now["imcc"]) / 2 + (before["ses"] + now["ses"]) / 2
    assert line(book["Model Internal FRTB"], "B. ") == [approx(averaged)]
    assert line(book["Perbandingan"], "Beban tambahan")[1] == approx(now["surcharge"])
    assert now["surcharge"] > 0


def test_the_brief_workbook_has_the_savings_with_formulas_that_need_no_other_sheet(rich):
    run, path, _ = rich
    brief = Workspace(path.parents[1], database=path.parents[1] / "capital.db").report(TODAY, brief=True).path
    assert "!" not in str(list(opened(brief, formulas=True)["IMA savings"].values))
    savings = lines(opened(brief)["IMA savings"])
    assert [savings[each.desk][-1] for each in run.stored.result.frtb_ima.choices] == approx(
        [each.saving for each in run.stored.result.frtb_ima.choices]
    )


def test_each_desk_has_its_standing_and_saving(rich):
    run, _, book = rich
    desks, standing, savings = run.to_json()["frtb_ima"]["desks"], lines(book["IMA desks"]), lines(book["IMA savings"])
    assert {desk: (standing[desk][4], standing[desk][-1]) for desk in desks} == {
        "Closed": ("Green", "Nothing to model"),
        "Credit": ("Amber", "Modelled, with surcharge"),
        "Markets": ("Red", "Out: P&L attribution"),
        "Rates": ("Green", "Modelled"),
    }
    for desk in ("Credit", "Markets", "Rates"):
        assert savings[desk][-3:] == approx(
            [desks[desk][key] for key in ("charge_if_modelled", "charge_if_failed", "saving")]
        )
    assert {"With Markets", "Without Credit", "Without Rates"} <= set(savings)


def test_a_scatter_plots_the_desks_own_days_and_marks_its_exceptions(rich):
    _, path, book = rich
    with zipfile.ZipFile(path) as archive:
        charts = [archive.read(name).decode() for name in archive.namelist() if name.startswith("xl/charts/chart")]
    scatters = [chart for chart in charts if "<c:scatterChart>" in chart]
    for desk, chart in zip(("Credit", "Markets", "Rates"), scatters, strict=True):
        across, ordinary, _, exceptional, *_ = (
            [cell.value for [cell] in book["IMA days tested"][own]] for own in re.findall("!(.*?)</c:f>", chart)
        )
        days = [row for row in track_record() if row["book"] == desk]
        passed_var = [row["hypothetical"] if row["hypothetical"] < -2.2e5 else None for row in days]
        assert f"Desk {desk}:" in chart
        assert across == approx([row["risk_theoretical"] for row in days])
        assert exceptional == approx(passed_var)
        assert [each is None for each in ordinary] == [each is not None for each in passed_var]


def test_a_desks_name_is_never_read_as_a_cell_by_a_chart():
    assert re.fullmatch(r"A!\WB1 ", as_title("A!B1\x07"))


def test_the_stress_period_is_marked_where_the_search_peaks(rich):
    run, _, book = rich
    figures, rows = run.to_json()["frtb_ima"], list(book["IMA stress search"].values)[5:]
    marked = [f"{start:%Y-%m}" for start, band, _ in rows if band]
    assert marked[0] == figures["stress_from"][:7]
    assert marked[-1] <= figures["stress_to"][:7]
    assert max(es for *_, es in rows) == approx(figures["es"]["reduced_stress"])


def test_a_failed_factor_shows_what_it_lacks_and_costs(rich):
    run, _, book = rich
    shown, losses = lines(book["IMA failed factors"]), run.to_json()["frtb_ima"]["non_modellable"]
    # Prices come each fortnight, and 24 are needed.
    assert {name: (shown[name][1], shown[name][3]) for name in losses} == {
        "SPREAD:HY": (20, 4),
        "USD-GOVT:10Y": (23, 1),
        "FX:EUR": (100, "by settings"),
    }
    rate, euro = losses["USD-GOVT:10Y"], losses["FX:EUR"]
    ses = losses["SPREAD:HY"] + math.sqrt((0.6 * (rate + euro)) ** 2 + 0.64 * (rate**2 + euro**2))
    assert line(book["IMA failed factors"], "Charge for non-modellable") == [approx(ses)]
    assert sum(shown[name][-1] for name in losses) == approx(ses)


def test_the_largest_obligors_and_the_rest_add_up_to_default_risk(rich):
    run, _, book = rich
    quantile, everyone = run.to_json()["frtb_ima"]["default_risk"], listed(book["IMA obligors"])
    assert lines(book["IMA default risk"])["Total"][1] == approx(quantile)
    assert line(book["IMA default risk"], "All others (6)")[1] == approx(sum(r["Contribution"] for r in everyone[3:]))
    assert sum(row["Contribution"] for row in everyone) == approx(quantile)


def test_the_tables_hold_what_the_json_does(rich, tmp_path):
    run, figures = rich[0], rich[0].to_json()["frtb_ima"]
    desks, classes = run.to_frame("ima_desks").set_index("desk"), run.to_frame("ima_classes").set_index("risk_class")
    assert desks.saving.dropna().to_dict() == {k: own["saving"] for k, own in figures["desks"].items() if k != "Closed"}
    assert (classes.stressed["all"] + classes.stressed.drop("all").sum()) / 2 == approx(figures["imcc"])
    assert classes.reduced_stress_20["fx"] == figures["classes"]["fx"]["by_horizon"]["20"]["reduced_stress"]
    assert run.to_frame("ima_failed_factors").set_index("factor").stress_loss.to_dict() == figures["non_modellable"]
    run.save(tmp_path / "out.xlsx")
    assert opened(tmp_path / "out.xlsx")["ima_obligors"].max_row == 1 + 9


def test_the_terminal_gives_the_terms_and_each_desks_zone_and_saving(rich, capsys):
    show_run(rich[0], "units")
    said, figures = " ".join(capsys.readouterr().out.split()), rich[0].to_json()["frtb_ima"]
    assert f"IMCC {figures['imcc']:,.0f}; SES {figures['ses']:,.0f} on 3 failed factors" in said
    credit = figures["desks"]["Credit"]
    assert f"Credit amber Modelled, with surcharge {credit['charge_if_failed']:,.0f} {credit['saving']:,.0f}" in said


def test_with_no_eligible_desk_the_charge_is_standardised_and_the_first_page_objects(tmp_path, capsys):
    bank = modelled_bank(tmp_path, {TODAY: swaps(["Markets", "Treasury"])}, PLAIN, ONE_CURVE)
    run, path = bank.run(TODAY), bank.report(TODAY).path
    book = opened(path)
    assert ima_sheets(book) == [CHARGE, "savings", "desks", "days tested"]
    assert named(book, "frtb_ima_charge") == approx(run.charges["frtb"])
    assert "TOO LITTLE MODELLED: the modelled desks make up 0.00% of the charge, against 10% (MAR32.2)" in words(path)
    show_run(run)
    assert "no desk is modelled" in capsys.readouterr().out
    run.save(tmp_path / "out.xlsx")
    assert opened(tmp_path / "out.xlsx")["ima_failed_factors"].max_row == 1


def test_a_group_with_no_record_says_what_is_provisional_and_whom_it_leaves_out(tmp_path):
    rows = [*swaps(["Rates"], entity="BANK"), *swaps(["Credit"], entity="OFFSHORE")]
    companies = "[entities.BANK]\n[entities.OFFSHORE]\noffsets = false\n"
    bank = modelled_bank(tmp_path, {TODAY: rows}, PLAIN + companies, ONE_CURVE, record=False)
    apart = bank.run(TODAY, entity="OFFSHORE").charges["frtb_ima"]
    run, path = bank.run(TODAY), bank.report(TODAY).path
    book = opened(path)
    assert ima_sheets(book) == [CHARGE, "savings", "desks", "shortfall", "means", "stress search"]
    assert line(book[CHARGE], "FRTB internal-models charge") == [approx(run.charges["frtb_ima"] - apart)]
    assert "The group without OFFSHORE" in book["IMA savings"]["A2"].value
    standing = lines(book["IMA desks"])
    assert (standing["Rates"][-1], standing["Credit"][-1]) == ("Modelled, untested", "Nothing to model")
    assert (
        "PROVISIONAL: no observations are loaded, so every factor passes; the track record of a desk or the bank is "
        "incomplete; a charge of OFFSHORE, charged apart, is provisional."
    ) in words(path)
    assert "sehingga semua faktor lolos" in words(bank.report(TODAY, language="id").path)
