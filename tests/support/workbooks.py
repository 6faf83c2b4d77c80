"""Workbooks in each format, with a chart whose cell D2 is the test's to choose."""

import struct
import zipfile

import xlsxwriter
import xlwt

# With 500 in D2, the flows add up to 538.
CHART = [
    [None, "Saw", "Drill", "Paint"],
    ["Saw", None, 10],
    ["Drill", 5, None, 20],
    ["Paint", 1, 2],
]


def _cells():
    return [(r, c, v) for r, row in enumerate(CHART) for c, v in enumerate(row) if v is not None]


def xlsx(path, write):
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for cell in _cells():
            sheet.write(*cell)
        write(sheet)
    return path


def xls(path, write, result=None):
    """`result` replaces the eight bytes in which xlwt stores the result of the first formula."""
    book = xlwt.Workbook()
    sheet = book.add_sheet("S")
    for cell in _cells():
        sheet.write(*cell)
    write(sheet)
    book.save(path)
    if result:
        path.write_bytes(path.read_bytes().replace(b"\x03\0\0\0\0\0\xff\xff", result, 1))
    return path


def ods(path, cell, more_rows=""):
    def plain(value):
        if value is None:
            return "<table:table-cell/>"
        kind = "string" if isinstance(value, str) else f'float" office:value="{value}'
        text = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="{kind}">{text}</table:table-cell>'

    rows = ["".join(map(plain, row)) + (cell if row[0] == "Saw" else "") for row in CHART]
    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in rows) + more_rows
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="S">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return path


def _record(kind, body=b""):
    head = bytes([kind]) if kind < 128 else bytes([kind & 127 | 128, kind >> 7])
    return head + bytes([len(body)]) + body


def _wide(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def xlsb(path, kind, value, awaits_calculation=False, merged=()):
    """D2 is a record of this kind, with these bytes after its column and style."""
    sheet = _record(129) + _record(148, struct.pack("<4I", 0, 3, 0, 3)) + _record(145)
    for number, row in enumerate(CHART):
        sheet += _record(0, struct.pack("<IIH7x", number, 0, 300))
        for column, cell in enumerate(row):
            start = struct.pack("<II", column, 0)
            if isinstance(cell, str):
                sheet += _record(6, start + _wide(cell))
            elif cell is not None:
                sheet += _record(5, start + struct.pack("<d", cell))
        sheet += _record(kind, struct.pack("<II", 3, 0) + value) if number == 1 else b""
    sheet += _record(146) + b"".join(_record(176, struct.pack("<4I", *block)) for block in merged)
    book = _record(131) + _record(143)
    book += _record(156, struct.pack("<II", 0, 1) + _wide("rId1") + _wide("S")) + _record(144)
    book += _record(157, struct.pack("<IIIdiH", 0, 1, 100, 0.001, 1, awaits_calculation))
    schemas = "http://schemas.openxmlformats.org"
    kinds = f"{schemas}/officeDocument/2006/relationships"

    def link(what, target):
        return (
            f'<Relationships xmlns="{schemas}/package/2006/relationships"><Relationship Id="rId1" '
            f'Type="{kinds}/{what}" Target="{target}"/></Relationships>'
        )

    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("_rels/.rels", link("officeDocument", "xl/workbook.bin"))
        archive.writestr("xl/workbook.bin", book + _record(132))
        archive.writestr("xl/_rels/workbook.bin.rels", link("worksheet", "worksheets/sheet1.bin"))
        archive.writestr("xl/worksheets/sheet1.bin", sheet + _record(130))
    return path
