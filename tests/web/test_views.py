import csv
import html
import io
import re

import pytest

from capital_engine.domain.instruments import TYPES
from capital_engine.pages.first_screen import summary
from capital_engine.pages.run_blocks import RunBlocks
from capital_engine.pages.words import own_labels
from capital_engine.store import schema
from capital_engine.workspace.browsing import Reader
from tests.support.banks import BOOK, DAYS, Bank, starter
from tests.support.books import bond
from tests.support.serving import FORMULA, MARKUP, client_of
from tests.support.tampering import NO_LONGER_WRITTEN


def table(client, address):
    return list(csv.DictReader(io.StringIO(client.get(address).data.decode("utf-8-sig"))))


def link(page, text):
    found = re.search(f'<a href="([^"]*)">{text}</a>', page)
    return found and html.unescape(found[1])


def test_the_overview_has_the_latest_run_with_its_breach(client):
    page = client.get("/").text
    assert link(page, "Open run 5")
    assert "<strong>Limit exceeded</strong>" in page
    assert [row["Date"] for row in table(client, "/?csv=trend")] == list(reversed(DAYS))


def test_a_download_has_the_stored_figure_in_full(bank, client):
    [charge] = [row for row in table(client, "/runs/5?csv=comparison") if row["Figure"] == "Capital charge"]
    assert float(charge["Standardised"]) == bank.audit.show(5).run.stored.record.charges["standardised"]


def test_a_diff_lists_only_what_differs_with_its_file_and_row(client):
    [moved] = table(client, "/diff?before=4&after=5&csv=quantity")
    assert (moved["Instrument"], float(moved["After"]), moved["Row after"]) == ("LONG", 20e6, "corrected.csv, row 2")
    assert "SHORT" not in client.get("/diff?before=4&after=5").text


def test_a_diff_opens_with_the_largest_cause_and_the_changed_positions_shares(bank, client):
    [moved] = table(client, "/diff?before=4&after=5&csv=shares")
    assert (moved["Instrument"], moved["Row after"]) == ("LONG", "corrected.csv, row 2")
    assert float(moved["Standardised"]) > 0
    diff = bank.audit.diff(4, 5, top=0)
    for approach, change in diff.charges.items():
        shares = diff.movers[f"share_of_{approach}"]
        assert sum(each.after - each.before for each in shares) == pytest.approx(change.after - change.before)
    page = client.get("/diff?before=4&after=5").text
    assert page.index("The largest cause is positions") < page.index("LONG moved its share") < page.index("Averaging: ")
    assert link(page, "LONG: corrected.csv, row 2")
    assert "No charge moved." in client.get("/diff?before=5&after=5").text


def test_a_diff_and_a_row_are_explained_in_indonesian(bank):
    client = client_of(bank.folder, bank.url, language="id")
    page = client.get("/diff?before=4&after=5").text
    assert all(text in page for text in ("Penyebab terbesar adalah posisi", "bagian LONG", "Perataan: "))
    assert "Jenis penerbit" in client.get("/positions?row=2").text


def test_a_chosen_row_shows_every_column_that_it_has(client):
    page = client.get("/positions?row=2").text
    assert all(text in page for text in ("Frequency", "Issuer type", "count the header", ">FRN<", ">FX forward<"))
    assert "Strike" not in page
    assert "Frequency" not in client.get("/positions").text


def test_a_runs_date_is_a_link(client):
    assert link(client.get("/runs").text, str(DAYS[-1])) == "/runs/5"


def test_a_download_keeps_text_as_text(client):
    rows = {row["Id"]: row for row in table(client, "/positions?csv=rows")}
    assert rows[MARKUP]["Desk"] == f"'{FORMULA}"
    assert float(rows["SHORT"]["Quantity"]) == -4e6


def test_searches_and_filters(client):
    assert [row["Id"] for row in table(client, "/positions?q=lon&csv=rows")] == ["LONG"]
    assert [row["Id"] for row in table(client, "/positions?row=3&csv=rows")] == ["SHORT"]
    assert table(client, "/positions?q=%25&csv=rows") == []
    assert [row["Run"] for row in table(client, f"/runs?date={DAYS[-1]}&csv=runs")] == ["5", "4"]
    assert [row["File"] for row in table(client, "/loads?q=CORRECTED&csv=loads")] == ["corrected.csv"]
    assert len(table(client, "/log?kind=run&actor=maker&csv=log")) == 5


def test_an_instruments_history(client):
    assert [float(row["Quantity"]) for row in table(client, "/instrument?id=LONG&csv=runs")] == [20e6] + [10e6] * 4


def test_paging_goes_both_ways_and_a_download_has_every_row(tmp_path):
    bank, names = Bank(tmp_path), [f"B{number:03}" for number in range(120)]
    bank.load_positions(bank.write("many.csv", [bond(name, 1000, "2030-05-15", price=99) for name in names]), DAYS[0])
    client = client_of(tmp_path)
    pages = [client.get("/positions").text]
    while address := link(pages[-1], "Next page"):
        pages.append(client.get(address).text)
    shown = [re.findall(r">(B\d+)<", page) for page in pages]
    assert shown == [names[:50], names[50:100], names[100:]]
    assert re.findall(r">(B\d+)<", client.get(link(pages[2], "Previous page")).text) == shown[1]
    assert len(table(client, "/positions?start=50&csv=rows")) == 120


@pytest.mark.parametrize(
    ("address", "status"),
    [
        ("/runs/99", 404),
        ("/runs/" + "9" * 30, 404),
        ("/runs/99/report.xlsx", 404),
        ("/runs/5/desk?name=nobody", 404),
        ("/runs/5/desk", 404),
        ("/positions?sort=id", 400),
        ("/positions?run=99", 404),
        ("/positions?start=999", 200),
        ("/loads/0", 404),
        ("/runs//5", 404),
        ("/runs/5/explain?figure=nothing", 404),
        ("/runs/5/explain?top=-1", 400),
        ("/instrument?id=%00", 404),
        ("/diff?before=1&after=x", 400),
        ("/diff?before=1&after=1", 200),
        ("/log?from=yesterday", 400),
        ("/log?q=%00%ff'&start=0", 200),
        ("/log?path=1&self=2", 200),
        ("/log?csv=%0d%0a", 400),
        ("/?days=2147483647", 200),
        ("/chain?head=abc", 400),
        ("/static/../capital.toml", 404),
    ],
)
def test_an_odd_address_gets_a_calm_page(client, address, status):
    response = client.get(address)
    assert (response.status_code, "<nav>" in response.text) == (status, True)


def test_every_kind_of_instrument_and_approach_in_indonesian(tmp_path):
    _, run = starter(tmp_path)
    outline = Reader(tmp_path).outline(run.stored.record.run_id)
    of_outline, of_whole = (RunBlocks(each, "id", "auto", linked=True) for each in (outline, run.stored))
    assert summary(of_outline, {}) == summary(of_whole, {})
    for part in ("comparison", "limits", "backtest", "stresses", "desks"):
        assert list(getattr(of_outline, part)()) == list(getattr(of_whole, part)())
    client, here = client_of(tmp_path, language="id"), f"/runs/{outline.record.run_id}"
    figures = re.findall(r'href="([^"]*figure=(?:standardised|internal_model|frtb)\.\w+)"', client.get(here).text)
    others = [
        "/",
        "/positions",
        f"{here}/desk?name=Rates",
        f"{here}/explain",
        *(f"/loads/{number}" for number in range(1, 12)),
    ]
    assert [address for address in {*figures, *others} if client.get(address).status_code != 200] == []


def test_a_long_trend_shows_the_last_run_of_each_period_and_its_download_has_all(tmp_path):
    days = ("2023-03-30", "2023-03-31", "2023-04-03", "2023-04-10", "2023-06-15")  # a Thursday, a Friday, two Mondays
    bank = Bank(tmp_path, settings='[rules]\napproaches = ["standardised"]\n')
    for day in days:
        bank.load_positions(tmp_path / f"positions-{DAYS[0]}.csv", day)
        bank.run(day)
    client = client_of(tmp_path)
    shown = {
        span: re.findall(r'/runs/\d">([\d-]+)<', client.get(f"/?days={span}").text)[::-1] for span in (90, 365, 1825)
    }
    assert shown == {90: list(days), 365: list(days[1:]), 1825: [days[1], days[3], days[4]]}
    every_run = table(client, "/?days=1825&csv=trend")[::-1]
    assert [float(row["Standardised"]) for row in every_run] == [bank.run(day).charges["standardised"] for day in days]


def test_a_runs_files_come_a_page_at_a_time(tmp_path):
    bank = Bank(tmp_path)
    _, header, *quotes = (tmp_path / "curve.csv").read_text().splitlines()
    bank.load_curve(bank.write("early.csv", "\n".join([header, *quotes[:-55]])), "USD")
    for quote in quotes[-55:]:
        bank.load_curve(bank.write(f"{quote[:10]}.csv", f"{header}\n{quote}\n"), "USD")
    bank.load_positions(tmp_path / f"positions-{DAYS[-1]}.csv", DAYS[-1])
    bank.run(DAYS[-1])
    client = client_of(tmp_path)
    first = client.get("/runs/1/files").text
    second = client.get(link(first, "Next page")).text
    assert [len(re.findall(r'href="/loads/\d', page)) for page in (first, second)] == [50, 7]
    assert len(table(client, "/runs/1/files?csv=files")) == 57
    assert f"{DAYS[-1]}.csv, row 2" in client.get("/runs/1/explain?figure=internal_model.var_1d").text


def test_every_loaded_column_and_type_of_instrument_has_an_indonesian_name():
    tables = (schema.instruments, schema.positions, schema.capital_items, schema.quotes, *schema.INPUT_TABLES.values())
    shown = {column.name for table in tables for column in schema.payload(table)} - {"instrument"}
    assert {*shown, *TYPES} - set(own_labels("id")["names"]) == set()


def test_a_diff_names_a_changed_term_and_the_quote_behind_a_market_move(tmp_path):
    bank = Bank(tmp_path)
    downgraded = [BOOK[0], BOOK[1] | {"rating": "BB"}]
    bank.write(f"positions-{DAYS[2]}.csv", downgraded)
    bank.loaded().run_range(DAYS[0], DAYS[2])
    client = client_of(tmp_path)
    [changed] = table(client, "/diff?before=2&after=3&csv=terms")
    assert list(changed.values())[:4] == ["SHORT", "Rating", "A", "BB"]
    assert link(client.get("/diff?before=2&after=3").text, f"SHORT: positions-{DAYS[2]}.csv, row 3")

    lines = (tmp_path / "curve.csv").read_text().splitlines()
    for factor in table(client, "/diff?before=1&after=2&csv=factors"):
        quotes = dict(zip(lines[1].split(","), lines[int(factor["Row after"].split()[-1]) - 1].split(","), strict=True))
        assert (quotes["date"], float(quotes[factor["Factor"].removeprefix("USD:")])) == (
            DAYS[1],
            float(factor["Quote after"]),
        )


def test_desks_are_offered_in_a_list_and_named_over_their_figures(client):
    assert f'<option value="{FORMULA}">' in client.get("/positions").text
    page = client.get("/runs/5/explain", query_string={"figure": f"books.{FORMULA}.standardised"}).text
    assert f"<h2>Desk {FORMULA}</h2>" in page


def test_an_instrument_that_has_left_the_book_says_so(tmp_path):
    bank = Bank(tmp_path)
    bank.write(f"positions-{DAYS[1]}.csv", BOOK[:1])
    bank.loaded(*DAYS[:2])
    pages = {name: client_of(tmp_path).get(f"/instrument?id={name}").text for name in ("LONG", "SHORT")}
    assert [name for name, page in pages.items() if "not in the latest book" in page] == ["SHORT"]


def test_a_new_price_leads_to_its_row_though_no_position_changed(tmp_path):
    bank = Bank(tmp_path, settings='[rules]\napproaches = ["standardised"]\n')
    bank.write(f"positions-{DAYS[1]}.csv", [BOOK[0] | {"price": 103}, BOOK[1]])
    bank.loaded(*DAYS[:2]).run_range(*DAYS[:2])
    page = client_of(tmp_path).get("/diff?before=1&after=2").text
    assert "The largest cause is market data" in page
    assert link(page, f"LONG: positions-{DAYS[1]}.csv, row 2")


def test_a_page_names_five_rows_and_its_download_has_all(tmp_path):
    bank = Bank(tmp_path)
    bank.write(f"positions-{DAYS[0]}.csv", [bond("A", 1000 + row, "2030-05-15", price=99) for row in range(600)])
    bank.loaded(DAYS[0]).run(DAYS[0])
    client, address = client_of(tmp_path), "/runs/1/explain?figure=market_value"
    assert "row 2, 3, 4, 5, 6 and 595 more" in client.get(address).text
    assert " ".join(map(str, range(2, 602))) in client.get(f"{address}&csv=explanation").text
    assert [table for table in NO_LONGER_WRITTEN if bank.row_counts()[table]] == []


def test_an_explanation_is_the_commands_whichever_run_was_explained_before(bank):
    reader = Reader(bank.folder)
    for run_id, figure, instrument in ((4, None, None), (5, None, "LONG"), (5, "internal_model.var_1d", None)):
        expected = bank.audit.explain(run_id, figure=figure, instrument=instrument).to_json()
        assert reader.explain(run_id, figure, instrument, 5).to_json() == expected


def test_a_history_shows_fewer_days_of_a_large_book_on_each_page(bank, monkeypatch):
    monkeypatch.setattr("capital_engine.workspace.browsing._ROWS_CHECKED_FOR_A_HISTORY", 9)  # three books of three
    client = client_of(bank.folder)
    first = client.get("/instrument?id=LONG").text
    second = client.get(link(first, "Next page")).text
    assert [re.findall(r'/runs/(\d)"', page) for page in (first, second)] == [["5", "4", "3"], ["2", "1"]]
