"""A run keeps the correlations and tests of its largest factors only, so what it stores grows in step with them."""

from dataclasses import replace

import numpy as np
import openpyxl
import pytest
from scipy.stats import skew

from capital_engine.calculation.comparison import compare_results
from tests.support.banks import with_schema

SHARES, DAYS = 70, 260
SETTINGS = '[bank]\nname = "Test"\ncurrency = "USD"\n[internal_model]\nvolatility = "sample"\n'


def test_the_kept_correlations_are_those_of_the_returns(tmp_path):
    returns = np.random.default_rng(2).normal(0, 0.01, (DAYS, SHARES))
    prices = (100 * np.cumprod(1 + returns, axis=0)).round(8)
    dates, names = (
        np.busday_offset("2024-06-28", np.arange(1 - DAYS, 1)),
        [f"S{number:02d}" for number in range(SHARES)],
    )
    rows = [",".join([str(date), *map(str, row)]) for date, row in zip(dates, prices.tolist(), strict=True)]
    (tmp_path / "capital.toml").write_text(SETTINGS)
    (tmp_path / "prices.csv").write_text("\n".join([",".join(["date", *names]), *rows, ""]))
    held = [f"{name},equity,USD,{100 + 10 * place}" for place, name in enumerate(names)]
    (tmp_path / "book.csv").write_text("\n".join(["id,type,currency,quantity", *held, ""]))
    bank = with_schema(tmp_path)
    bank.load_prices(tmp_path / "prices.csv")
    bank.load_positions(tmp_path / "book.csv", "2024-06-28")

    run = bank.run("2024-06-28")
    var = run.stored.result.internal_model.var
    assert len(var.correlated) == 60
    expected = np.corrcoef(returns[1:, list(var.correlated)].T)
    assert np.array(var.correlations_among(var.correlated)) == pytest.approx(expected, abs=1e-6)
    assert bank.audit.replay(run.run_id).ok

    # So with their tests, which the workbook shows under the right names.
    sheet = openpyxl.load_workbook(bank.report(run_id=run.run_id).path, read_only=True)["Diagnostics"]
    shown = {row[0]: row[1:] for row in sheet.values if row}
    skewness = {names[place]: skew(returns[1:, place]) for place in var.correlated}
    assert {name: shown[name][1] for name in names if name in shown} == pytest.approx(skewness, abs=1e-5)
    assert any("Only the 60 largest of 70" in str(text) for text in shown)

    # Version 0.2.0 stored the tests of every factor. A replay compares those that are still made.
    result = run.stored.result

    def differences(tests):
        earlier = replace(result.internal_model, var=replace(var, tests=tuple(tests)))
        return compare_results(replace(result, internal_model=earlier), result, 0).differences

    assert not differences(var.tests_by_place.get(place, var.tests[0]) for place in range(SHARES))
    assert differences([var.tests[0]] * SHARES)
