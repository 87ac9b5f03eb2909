"""A return's file is checked before any run is read, and each fault has its place."""

import random
import re
from pathlib import Path

import pytest

from capital_engine import Refusal
from capital_engine.returns.reading import built_in_returns, read_return
from tests.support.returns import table

FX = "standardised.fx"


def refusal_of(folder, text):
    (folder / "own.toml").write_text(text)
    with pytest.raises(Refusal) as raised:
        read_return("own.toml", folder)
    assert raised.value.code == "bad_return"
    return str(raised.value)


@pytest.mark.parametrize(
    ("expression", "says"),
    [
        ("standardised.specfic", "standardised.specfic is not a figure. The nearest is 'standardised.specific'"),
        ("standardised.ladders.USD.chrge", "The nearest is 'standardised.ladders.USD.charge'"),
        ("standardised.ladders.UDS.charge", "'UDS' is not a currency's code. Is it USD?"),
        ("standardised.ladders.[not usd].charge", "'usd' is not a currency's code. Is it USD?"),
        ("standardised.ladders.[USD, USD].charge", "names a member twice"),
        ("adequacy.standardized.charge", "'standardized' is not one of standardised"),
        ("frtb.scenarios.hi.girr", "'hi' is not one of"),
        ("standardised.commodities.OIL.longs.first", "not a place in a list"),
        ("books.Rates desk.pv01", "Put a member in quotes"),
        ("adequacy.*.car_pct", "adds up figures that are not amounts"),
        ("standardised.ladders.{currency}.charge", 'needs a table with each = "currency"'),
        (f"{FX} / 100", "cannot divide. Write * 0.01."),
        (f"{FX} / 1000", "Write * 0.001, or let `units` scale"),
        (f"{FX} / 0", "cannot divide."),
        (f"{FX} 2", "+, - or * is expected at '2'"),
        (f"MAX({FX})", "The nearest is 'highest'"),
        ("car_standardised", "write adequacy.standardised.car_pct, which is in percent"),
        ("frtb_charge_millions", 'write adequacy.frtb.charge, with units = "millions"'),
        ("{{status}}", "status is a field of --template. Here, write marks"),
        ("{bank}", "written without braces"),
        ("2 * marks", "marks must be the whole of a cell"),
        ("standardised.by_risk.rates.USD.general.methods.maturty.charge", "not one of maturity, duration"),
        ("standardised.by_risk.rates.USD.general.methods.*.zones.4.net_long", "'4' is not one of 1, 2, 3"),
        ("standardised.by_risk.commodity.groups.metals.charge", "not one of precious_metals"),
        ("frtb_ima.classes.girr.stressed", "not one of rates"),
        (f"{FX} ** 2", "is expected at '* 2'"),
        (f"({FX}", "a closing parenthesis is expected at the end"),
        ("__import__('os')", "__import__ is not a function"),
        (f"{FX} * {FX}", "multiplies one amount by another"),
        (f"{FX} + adequacy.frtb.car_pct", "adds an amount and a percentage"),
        ("2 * bank", "arithmetic on text"),
        (f"mean(highest({FX}))", "one figure over a period is inside another"),
        (f"mean({FX}, 0)", "a number of runs is expected"),
        ("1e999", "too large"),
        ("A1 + 1", "in a circle: A1, A1"),
        ("B7", "the table T has no cell B7"),
        ("U!A1", "there is no table 'U'"),
        ("1+" * 500 + "1", "1,002 characters, and 1,000 is the most"),
        ("(" * 21 + "1" + ")" * 21, "more than 20 deep"),
    ],
    ids=lambda each: each[:40],
)
def test_a_bad_cell_is_refused_with_its_line_table_and_key(tmp_path, expression, says):
    message = refusal_of(tmp_path, table(expression))
    assert "line 7, table T, cells.A1: " in message
    assert says in message


@pytest.mark.parametrize(
    ("text", "says"),
    [
        (table(FX, keys='eech = "desk"'), "line 5, table T, eech: it is not a known key"),
        (table(FX, top='units = "lakhs"'), "line 2, units: "),
        (table(FX, keys="all = true"), "line 5, table T, all: it needs `each`"),
        (table(FX, keys='each = "desk"'), "line 5, table T, each: no cell has {desk} in a path"),
        (table(FX, keys='when = "A1 = 0"'), "line 5, table T, when: it may name figures, but not cells"),
        (table(FX, keys='checks = [\n"A1 = A1",\n"A1",\n]'), "line 7, table T, checks: 'A1' compares nothing"),
        (table(FX, top='checks = ["A1 = 0"]'), "line 2, checks: A1 needs its table's name"),
        (table(FX) + 'checks = ["A1 = 0"]', "line 8, table T, cells.checks: checks must come before"),
        (table(FX) + 'g10 = "1"', "line 8, table T, cells.g10: 'g10' is not a cell's address"),
        (table(FX) + 'XFE1 = "1"', "XFE1 is outside any sheet"),
        (table(FX) + '[[tables]]\nname = "U"\ncells.A1 = "fx"', "line 10, table U, cells.A1: fx is not a figure"),
        (table(FX) + '[[tables]]\nname = "U"', "line 8, table U: it has no cells"),
        (table("1000", f"A1 + {FX}"), "adds a count or a rate and an amount"),
        (table(*(f"A{place + 1}" for place in range(1, 1000)), FX), "more than 100 steps"),
        (table("marks", "A1"), "line 8, table T, cells.A2: A1 holds marks"),
        ("title = ", "not valid TOML"),
    ],
    ids=lambda each: each[-30:],
)
def test_a_bad_key_is_refused_with_its_place(tmp_path, text, says):
    assert says in refusal_of(tmp_path, text)


def test_faults_of_every_kind_come_together_and_none_follows_from_another(tmp_path):
    message = refusal_of(tmp_path, table("fx", "2 * A1", "2 * bank", keys='checks = ["A1 = 0", "A9 = 0"]'))
    assert re.findall(r"table T, ([\w.]+):", message) == ["cells.A1", "cells.A3", "checks"]
    assert "no cell A1" not in message


def test_a_fault_made_of_a_row_and_a_column_is_placed_at_the_row(tmp_path):
    columns = 'title = "T"\n[[tables]]\nname = "T"\ncolumns.a.value = "{row}.charge"\n[tables.rows]\n'
    rows = '1 = { of = "standardised.ladder.USD" }\n2 = { columns = ["a"] }\n3 = { of = "frtb", columns = ["b"] }\n'
    message = refusal_of(tmp_path, columns + rows)
    assert "line 6, table T, rows.1.a: standardised.ladder.USD.charge is not a figure" in message
    assert "line 7, table T, rows.2.a: '{row}.charge' needs the row to have an `of`" in message
    assert "line 8, table T, rows.3.b: there is no column b" in message


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_keeps_its_line_numbers(tmp_path, encoding):
    (tmp_path / "own.toml").write_bytes(table("fx").replace("\n", "\r\n").encode(encoding))
    with pytest.raises(Refusal, match=r"line 7, table T, cells\.A1"):
        read_return("own.toml", tmp_path)


def test_any_text_is_either_read_or_refused(tmp_path):
    pieces = [FX, "A2", "1:", ":a", "2", "mean(", "entity(", "'x'", "{from}", "{desk}", "books.", *"()+-*,.[]!:' é"]
    chance = random.Random(1)
    for _ in range(15):
        cells = ("".join(chance.choices(pieces, k=chance.randint(1, 6))) for _ in range(20))
        assert "table T, cells.A" in refusal_of(tmp_path, table(*cells))


def test_an_unknown_name_is_told_the_returns_that_there_are(tmp_path):
    with pytest.raises(Refusal, match=r"ojk-2020, pillar-3"):
        read_return("pillar3", tmp_path)


@pytest.mark.parametrize("name", built_in_returns())
def test_each_built_in_return_names_its_edition_and_has_checks(name):
    found, _ = read_return(name, Path())
    assert found.stated.edition
    assert found.checks or all(table.checks for table in found.tables)


def test_the_manuals_examples_are_valid(tmp_path):
    manual = (Path(__file__).parents[2] / "docs/returns.md").read_text()
    whole, grid = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    paths = re.findall(r"`(.*?)`", manual.partition("| Figure | Path |")[2].partition("\n\n")[0])
    (tmp_path / "paths.toml").write_text(table(*paths))
    assert len(read_return("paths.toml", tmp_path)[0].tables[0].cells) == 5
    (tmp_path / "whole.toml").write_text(whole)
    (tmp_path / "grid.toml").write_text(f'title = "T"\n[[tables]]\nname = "T"\n{grid}')
    assert list(read_return("whole.toml", tmp_path)[0].tables[0].cells) == ["B2", "G10", "H10"]
    assert list(read_return("grid.toml", tmp_path)[0].tables[0].cells) == ["1:a", "1:b", "2:a", "2:b", "3:a", "3:b"]
