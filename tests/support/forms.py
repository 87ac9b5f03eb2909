"""Invented supervisors' forms, with the oddities of real ones."""

import io
import zipfile

import xlsxwriter

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
RELATIONSHIPS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PIXEL = bytes.fromhex(
    "89504e470d0a1a0a0000000d4948445200000001000000010802000000907753de"
    "0000000c49444154789c636060f80f00010301000889c2ec0000000049454e44ae426082"
)


def parts_of(content):
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def saved(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def replace_in(parts, name, old, new):
    assert old.encode() in parts[name]
    parts[name] = parts[name].replace(old.encode(), new.encode(), 1)


def attach(parts, owner, kind, name, content, content_type="application/xml"):
    """Adds a part that `owner` leads to, under the id `kind`."""
    folder, _, file = owner.rpartition("/")
    listing = f"{folder}/_rels/{file}.rels".lstrip("/")
    empty = b'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"></Relationships>'
    parts.setdefault(listing, empty)
    parts[name] = content.encode()
    relationship = f'<Relationship Id="{kind}" Type="{RELATIONSHIPS}/{kind}" Target="/{name}"/>'
    replace_in(parts, listing, "</Relationships>", f"{relationship}</Relationships>")
    override = f'<Override PartName="/{name}" ContentType="{content_type}"/>'
    replace_in(parts, "[Content_Types].xml", "</Types>", f"{override}</Types>")


def built(build, **options):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, **options}) as book:
        build(book)
    return parts_of(content.getvalue())


def with_macros(path, text):
    def build(book):
        book.add_worksheet("Form").write("A1", text)
        book.add_vba_project(io.BytesIO(b"invented macros"), is_stream=True)

    return saved(path, built(build))


def with_sheet(path, xml):
    """A form of one sheet, `Form`, written as given."""
    return saved(path, built(lambda book: book.add_worksheet("Form")) | {"xl/worksheets/sheet1.xml": xml})


def supervisors_form(path, total="='Rates '!D8", more_sheets=50):
    """Cover, `Rates `, Notes and more sheets. Every formula has the stale result 999."""

    def build(book):
        cover, rates, notes = (book.add_worksheet(name) for name in ("Cover", "Rates ", "Notes"))
        cover.write_row("A1", ["Invented return", None])
        cover.write_formula("B2", total, None, 999)
        cover.write_formula("B3", "=[1]Codes!A1", None, 999)
        cover.set_header("&Z&Q odd && unparsed &")
        _rates(book, rates)
        notes.write("A1", 12.5)
        notes.print_area("A1:B2")
        notes.activate()
        for number in range(more_sheets):
            book.add_worksheet(f"C {number:02}.00").write("A1", number)
        for name, formula in {"_ftn1": "=#REF!", "longs": "='Rates '!$B$4:$B$6", "all_longs": "=SUM(longs)"}.items():
            book.define_name(name, formula)
        book.set_calc_mode("manual")

    parts, rates = built(build), "xl/worksheets/sheet2.xml"
    replace_in(parts, rates, "<f>B4-C4</f>", '<f t="shared" ref="D4:D6" si="0">B4-C4</f>')
    for row in (5, 6):
        replace_in(parts, rates, f"<f>B{row}-C{row}</f>", '<f t="shared" si="0"/>')
    kinds = "application/vnd.openxmlformats-officedocument.spreadsheetml"
    chain = f'<calcChain xmlns="{MAIN}"><c r="B2" i="1"/><c r="D8" i="2"/></calcChain>'
    attach(parts, "xl/workbook.xml", "calcChain", "xl/calcChain.xml", chain, f"{kinds}.calcChain+xml")
    link = (
        f'<externalLink xmlns="{MAIN}" xmlns:r="{RELATIONSHIPS}"><externalBook r:id="rId1"><sheetNames>'
        '<sheetName val="Codes"/></sheetNames><sheetDataSet><sheetData sheetId="0"><row r="1"><cell r="A1"><v>7</v>'
        "</cell></row></sheetData></sheetDataSet></externalBook></externalLink>"
    )
    attach(parts, "xl/workbook.xml", "externalLink", "xl/externalLinks/link1.xml", link, f"{kinds}.externalLink+xml")
    parts["xl/externalLinks/_rels/link1.xml.rels"] = (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="rId1" '
        f'Type="{RELATIONSHIPS}/externalLinkPath" Target="codes.xlsx" TargetMode="External"/></Relationships>'
    )
    linked = '<externalReferences><externalReference r:id="externalLink"/></externalReferences>'
    replace_in(parts, "xl/workbook.xml", "</sheets>", f"</sheets>{linked}")
    return saved(path, parts)


def _rates(book, sheet):
    shaded = book.add_format({"bg_color": "#DDE3EA", "num_format": "#,##0.0"})
    sheet.merge_range("A1:D1", "Interest rates", book.add_format({"bold": True}))
    sheet.set_column("A:E", 14)
    sheet.add_table("A3:C6", {"name": "Bands", "columns": [{"header": each} for each in ("Band", "Long", "Short")]})
    for row in (4, 5, 6):
        sheet.write_row(f"A{row}", [f"Zone {row - 3}"])
        sheet.write_row(f"B{row}", [None, None], shaded)
        sheet.write_formula(f"D{row}", f"=B{row}-C{row}", None, 999)
    sheet.write_array_formula("E4:E6", "{=B4:B6*2}", None, 999)
    for cell, formula in {
        "B8": "=all_longs",
        "C8": "=SUM(Bands[Short])",
        "D8": "=SUM('Rates '!D4:D6)*Notes!A1",
    }.items():
        sheet.write_formula(cell, formula, None, 999)
    sheet.conditional_format(
        "D4:D6", {"type": "cell", "criteria": "<", "value": 0, "format": book.add_format({"font_color": "red"})}
    )
    sheet.data_validation("B4:C6", {"validate": "decimal", "criteria": ">=", "value": 0})
    sheet.write_comment("B4", "Before weighting")
    sheet.insert_image("F1", "logo.png", {"image_data": io.BytesIO(PIXEL), "x_scale": 20, "y_scale": 20})
    chart = book.add_chart({"type": "column"})
    chart.add_series({"values": "='Rates '!$B$4:$B$6"})
    sheet.insert_chart("A14", chart)
    sheet.print_area("A1:G30")
    sheet.repeat_rows(0)
    sheet.set_vba_name("Rates")
    sheet.protect("invented")
