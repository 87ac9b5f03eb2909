import openpyxl

from tests.support.banks import BOOK, DAYS, Bank


def test_an_id_that_looks_like_rich_text_stays_text_in_a_saved_table(tmp_path):
    """XlsxWriter before 3.3.5 wrote it as raw XML, and the file could not be opened."""
    bank, text = Bank(tmp_path).loaded(DAYS[0]), "<r>a & b</r>"
    bank.load_positions(bank.write("book.csv", [BOOK[0] | {"id": text}]), DAYS[0])
    bank.value(DAYS[0]).save(tmp_path / "values.xlsx")
    assert any(text in row for row in openpyxl.load_workbook(tmp_path / "values.xlsx").active.values)
