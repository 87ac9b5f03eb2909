"""A search of a book finds what a plain look at every row does."""

import random

import pytest

from capital_engine.store.browsing.loaded_rows import WantedRows
from capital_engine.store.browsing.paging import Window
from capital_engine.workspace.browsing import Reader
from tests.support.banks import DAYS, Bank
from tests.support.books import bond
from tests.support.released import released_workspace


def found(reader, load, **wanted):
    return [row["file_row"] for row in reader.rows(load, WantedRows(**wanted), Window(size=None)).rows]


def test_any_text_or_filter_finds_the_same_rows_as_a_plain_search(tmp_path, database_url):
    draw = random.Random(20)
    bonds = [
        {"id": f"X{number:03}{draw.choice('_%aB')}", "issuer": f"Issuer {draw.randrange(150)}"}
        | {"currency": "EUR" if number in (99, 100, 349) else "USD"}
        for number in range(350)
    ]
    rows = [draw.choice(bonds) | {"book": draw.choice(["Rates", "Credit 7", ""])} for _ in range(300)]
    rows += [each | {"book": "Rates"} for each in bonds]
    bank = Bank(tmp_path, database_url)
    bank.load_positions(
        bank.write("book.csv", [bond("", 1000 + n, "2030-05-15", price=99) | row for n, row in enumerate(rows)]),
        DAYS[0],
    )
    reader = Reader(tmp_path, database_url)
    book = reader.book_on(None)

    def plainly(is_wanted):
        return [file_row for file_row, row in enumerate(rows, start=2) if is_wanted(row)]

    names = [row[draw.choice(["id", "issuer"])] for row in draw.sample(rows, 25)]
    for text in ("x099", "X100", "x349", "_", "%", "7", "credit", "bond", "usd", "\n", *(name[2:] for name in names)):
        expected = plainly(
            lambda row, text=text: any(text.lower() in row[key].lower() for key in ("id", "issuer", "book"))
        )
        assert found(reader, book, text=text) == expected, text
    assert found(reader, book, currency="eur") == plainly(lambda row: row["currency"] == "EUR")
    assert found(reader, book, desk="Credit 7", type="bond") == plainly(lambda row: row["book"] == "Credit 7")
    assert found(reader, book, instrument=bonds[-1]["id"]) == plainly(lambda row: row["id"] == bonds[-1]["id"])
    assert found(reader, book, desk="Credit") == found(reader, book, type="swap") == []


def test_schedules_are_searched_by_id(tmp_path):
    bank = Bank(tmp_path)
    text = "id,date,coupon_pct\n" + "".join(f"S{number:03},2025-05-15,5\n" for number in range(250))
    load_id = bank.load_schedules(bank.write("steps.csv", text)).load_id
    reader = Reader(tmp_path)
    assert found(reader, reader.load(load_id)[0], text="s10") == list(range(102, 112))


@pytest.mark.parametrize(
    ("wanted", "count"), [({"text": "share-"}, 2), ({"text": "EQUITIES"}, 2), ({"type": "swap"}, 1)]
)
def test_a_book_of_the_first_release_is_searched(tmp_path, wanted, count):
    with released_workspace(tmp_path):
        reader = Reader(tmp_path)
        assert len(found(reader, reader.book_on(None), **wanted)) == count
