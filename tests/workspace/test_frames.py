import datetime as dt
import hashlib
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from capital_engine import Refusal, Workspace
from capital_engine.domain.input_kinds import INPUT_KINDS
from capital_engine.inputs.readers import Request, read_file
from capital_engine.inputs.tables.cells import Typed
from capital_engine.inputs.tables.file_format import FileFormat
from capital_engine.inputs.tables.frames import frame_as_csv, read_frame
from capital_engine.inputs.tables.unpacking import Unpacked
from capital_engine.workspace.config import read_config
from tests.support.banks import STARTER_DAY, starter

DAYS = pd.to_datetime(["2024-03-04", "2024-03-05"])
HOSTILE = "<b>&\x1b[2J"


@pytest.fixture(scope="module")
def started(tmp_path_factory):
    return starter(tmp_path_factory.mktemp("frames"))


@pytest.fixture
def bank(tmp_path):
    return Workspace.init(tmp_path)


def shares(**columns):
    plain = {"id": ["A", "B"], "type": "equity", "currency": "IDR", "quantity": [100, 200], "price": 6.625}
    return pd.DataFrame(plain | columns)


def written(frame):
    return frame_as_csv(frame)[1].decode().splitlines()


@pytest.mark.parametrize(
    ("values", "fields"),
    [
        ([2, None], ["2", ""]),
        ([0.1 + 0.2, 1e16, -0.0, 1e-7], ["0.30000000000000004", "1e+16", "0", "0.0000001"]),
        (np.array([0.1], "float32"), ["0.1"]),
        (pd.array([2**62 + 1, pd.NA], "Int64"), ["4611686018427387905", ""]),
        (
            [Decimal("12345678901234567890.12"), Decimal("NaN"), Decimal("1E+3")],
            ["12345678901234567890.12", "", "1000"],
        ),
        ([True, 1, "007", 'a"b', pd.NaT, pd.NA], ['"true"', "1", '"007"', '"a""b"', "", ""]),
        (pd.Categorical(["x", None]), ['"x"', ""]),
        ([pd.Timestamp("2024-03-04"), pd.NaT], ["2024-03-04", ""]),
        ([pd.Timestamp("2024-03-04 01:00+07:00")], ["2024-03-04T01:00:00+07:00"]),
        ([dt.date(2024, 3, 4), np.inf], ["2024-03-04", '"inf"']),
    ],
)
def test_each_value_is_written_as_a_careful_person_would(values, fields):
    assert written(pd.DataFrame({"x": values})) == ['"x"', *fields]


def test_every_float_and_text_comes_back_as_it_was():
    random = np.random.default_rng(1)
    floats = random.normal(size=500) * 10.0 ** random.integers(-12, 22, 500)
    texts = ["a" + "".join(random.choice(list('",\n\r1.é'), 6)) + "z" for _ in floats]
    name, content = frame_as_csv(pd.DataFrame({"x": floats, "y": texts}))
    grid, _ = read_frame(Unpacked(name, "", content, is_workbook=False))
    rows = [grid.row(row) for row in range(1, len(grid.widths))]
    assert all(isinstance(number, Typed) for number, _ in rows)
    assert [(float(number.text), text) for number, text in rows] == list(zip(floats, texts, strict=True))


def test_an_index_is_a_column_unless_it_numbers_the_rows_or_repeats_one():
    frame = pd.DataFrame({"id": ["A", "B"], 5: [1, 2]})
    plain = ['"id",5', '"A",1', '"B",2']
    for same in (frame.set_axis([7, 3]), frame.set_index("id"), frame.set_index("id", drop=False)):
        assert written(same) == plain
    assert written(frame.set_axis(DAYS.to_period("D")))[:2] == ['"date","id",5', '"2024-03-04","A",1']
    dated = frame.set_axis(DAYS).set_index("id", append=True)
    assert written(dated) == ['"date","id",5', '2024-03-04,"A",1', '2024-03-05,"B",2']


@pytest.mark.parametrize(
    ("kind", "sample", "options"),
    [
        ("positions", f"positions-{STARTER_DAY}", {}),
        ("capital", f"capital-{STARTER_DAY}", {}),
        ("curve", "curve-usd", {"curve": "USD-GOVT"}),
        *((kind, kind, {}) for kind in ("prices", "volatilities", "spreads", "fx", "schedules")),
    ],
)
def test_a_frame_says_what_its_file_says(bank, tmp_path, kind, sample, options):
    file = tmp_path / "samples" / f"{sample}.csv"
    frame = pd.read_csv(file, skiprows=int(file.read_text().startswith(("INVENTED", "SIMULATED"))))
    assert len(frame.select_dtypes("number").columns)
    if dates := [name for name in frame if name.lower() == "date"]:
        frame = frame.set_index(pd.DatetimeIndex(frame.pop(dates[0])))
    name, content = frame_as_csv(frame)
    (tmp_path / name).write_bytes(content)
    settings, day = read_config(tmp_path).settings, dt.date.fromisoformat(str(STARTER_DAY))
    one, other = (
        read_file(INPUT_KINDS[kind], Request(path, FileFormat(), settings, day, options))
        for path in (file, tmp_path / name)
    )
    if hasattr(one.content, "quotes"):  # which keep their digits as written, such as 4.50
        one, other = (each.content.quotes for each in (one, other))
        assert (list(one.series), list(one.tenor), list(one.date)) == (
            list(other.series),
            list(other.tenor),
            list(other.date),
        )
        assert list(map(float, one.value)) == list(map(float, other.value))
    else:
        assert one.content_sha256 == other.content_sha256


def test_a_frame_is_kept_under_its_hash_and_is_one_load_however_often_it_comes(bank, tmp_path):
    assert bank.load_positions(shares(), STARTER_DAY, dry_run=True).rows_loaded == 2
    assert not (tmp_path / "frames").exists()
    load = bank.load_positions(shares(), STARTER_DAY)
    kept = tmp_path / "frames" / load.file
    assert hashlib.sha256(kept.read_bytes()).hexdigest() == load.sha256
    for again in (shares(), kept):
        repeated = bank.load_positions(again, STARTER_DAY)
        assert (repeated.unchanged, repeated.load_id) == (True, load.load_id)


def test_only_a_frames_text_is_open_to_doubt_about_its_marks(bank):
    prices = pd.Series([1.234, 1.235], DAYS.tz_localize("Asia/Jakarta") + pd.Timedelta(hours=1))
    load = bank.load_prices(prices, "A", decimal=",", date_order="dmy", dry_run=True)
    assert [(row["date"], row["value"]) for row in load.preview] == [("2024-03-04", "1.234"), ("2024-03-05", "1.235")]
    with pytest.raises(Refusal, match="ambiguous"):
        bank.load_positions(shares(quantity=["1.000", "2.000"], price=6.5), STARTER_DAY, dry_run=True)


@pytest.mark.parametrize(
    ("frame", "said"),
    [
        (shares(quantity=[1, "x"]).set_axis([9, 4]), r"row 3 \(iloc\[1\], index '4'\), column quantity"),
        (shares(quantity=[True, 1]), r"row 2 \(iloc\[0\]\), column quantity"),
        (shares(id=[12345678901234567.0, 1.0]), "give the column as text"),
        (shares(id=["A", "\x00"]), r"iloc\[1\]"),
        (pd.concat([shares(), shares()[["quantity"]]], axis=1), "could each be quantity"),
        (pd.concat({"a": shares()}, axis=1), "2 levels"),
        (shares().iloc[:0], "--empty"),
        (pd.DataFrame(), "It is empty"),
        ({"id": ["A"]}, "not a dict"),
    ],
)
def test_a_faulty_frame_is_refused_with_its_place(bank, frame, said):
    with pytest.raises(Refusal, match=said):
        bank.load_positions(frame, STARTER_DAY, dry_run=True)


def test_a_series_with_no_name_needs_to_be_told_whose_it_is(bank):
    series = pd.Series([1.5, 2.5], DAYS)
    for load in (bank.load_prices, bank.load_volatilities, bank.load_spreads, bank.load_fx):
        with pytest.raises(Refusal):
            load(series, dry_run=True)
    assert bank.load_pnl(series, dry_run=True).rows_loaded == 2
    assert bank.load_fx(series * 10_000, currency="USD", dry_run=True).rows_loaded == 2
    assert bank.load_prices(series.rename("BBCA"), dry_run=True).rows_loaded == 2


def test_a_frame_of_trades_gives_the_charges_of_its_file(started, tmp_path):
    bank, run = started
    held = run.to_frame("positions").query("type == 'bond'").id.iloc[0]
    (tmp_path / "trade.csv").write_text(f"id,quantity\n{held},5000000000\n")
    frame = pd.DataFrame({"id": [held], "quantity": [5e9]})
    only = {"rules.approaches": ["standardised"]}
    tried = bank.what_if(STARTER_DAY, add=frame, overrides=only)
    assert tried.charges == bank.what_if(STARTER_DAY, add=tmp_path / "trade.csv", overrides=only).charges
    assert f"{tried.charges['standardised'][1]:,.0f}" in repr(tried)


def test_the_positions_table_names_every_desk_of_an_id(bank):
    rows = pd.concat([shares(book=["Rates", "Rates"]), shares(book=["Credit", None], quantity=5)])
    bank.load_positions(rows, STARTER_DAY)
    run = bank.run(STARTER_DAY, overrides={"rules.approaches": ["standardised"]})
    for each in (run, pickle.loads(pickle.dumps(run)), bank.audit.show(run.run_id).run, bank.value(STARTER_DAY)):
        assert each.to_frame("positions")[["id", "quantity", "desk", "type", "currency"]].to_numpy().tolist() == [
            ["A", 105, "Credit; Rates", "equity", "IDR"],
            ["B", 205, "(no desk); Rates", "equity", "IDR"],
        ]


def test_results_show_a_short_table(started):
    bank, run = started
    charge = f"{run.charges['standardised']:,.0f}"
    for result, said in (
        (run, charge),
        (bank.audit.show(run.run_id), charge),
        (bank.audit.explain(run.run_id), "Total RWA"),
        (bank.audit.runs(), "official"),
        (bank.audit.log(), "load curve"),
        (bank.history(STARTER_DAY, STARTER_DAY), charge),
        (bank.audit.diff(run.run_id, run.run_id), charge),
        (bank.stress(STARTER_DAY, overrides=None), "Profit or loss"),
        (bank.value(STARTER_DAY, overrides=None), "Market value"),
    ):
        assert said in repr(result)
        assert said in result._repr_html_()
        assert len(repr(result).splitlines()) <= 14


def test_users_text_is_shown_as_text(bank):
    bank.load_positions(shares(id=[HOSTILE, "B"]), STARTER_DAY)
    values = bank.value(STARTER_DAY)
    assert "<b>&\\u001B[2J" in repr(values)
    assert "&lt;b&gt;&amp;\\u001B[2J" in values._repr_html_()
