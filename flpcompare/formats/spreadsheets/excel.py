"""Excel's formats. calamine reads their values quickly.

It gives an error, and a formula that was never calculated, as a blank or as 0. So those cells are
found separately, and marked.
"""

import io
import posixpath
import zipfile
from itertools import accumulate
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from flpcompare.formats.spreadsheets import xls, xlsb, xlsx
from flpcompare.formats.spreadsheets.sheet import Sheet, Spot, Value, address, clean
from flpcompare.formats.spreadsheets.workbook import Workbook, check_size
from flpcompare.problem import limits
from flpcompare.problem.errors import listing

_MAIN_PARTS = ("xl/workbook.xml", "xl/workbook.bin")
_UNPACKED = "bytes when unpacked"


class ExcelWorkbook(Workbook):
    """An .xlsx, .xlsm, .xlsb or .xls file. Only .xls has no archive."""

    def __init__(self, file: str, content: bytes, archive: zipfile.ZipFile | None) -> None:
        super().__init__(file)
        self._content, self._archive = content, archive
        if archive:
            self._open_archive(archive)
        self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        self.is_visible = {
            about.name: about.visible == SheetVisibleEnum.Visible
            for about in self._book.sheets_metadata
            if about.typ == SheetTypeEnum.WorkSheet
        }

    def _open_archive(self, archive: zipfile.ZipFile) -> None:
        """Find each sheet's part. All the other parts count toward the limit at once."""
        self._unpacked = sum(
            part.file_size for part in archive.infolist() if "worksheets/" not in part.filename
        )
        main = next((name for name in _MAIN_PARTS if name in archive.namelist()), None)
        whole = sum(part.file_size for part in archive.infolist())
        check_size(self._unpacked if main else whole, limits.UNPACKED_BYTES, _UNPACKED)
        if main is None:
            raise ValueError("it has no list of sheets")
        self._is_binary = main.endswith(".bin")
        contents = (xlsb if self._is_binary else xlsx).read_contents(archive.read(main))
        self._awaits_calculation = contents.awaits_calculation
        links = ElementTree.fromstring(archive.read(f"xl/_rels/{main[3:]}.rels"))
        target = {link.get("Id"): link.get("Target", "") for link in links}
        self._part_of = {
            name: posixpath.normpath(posixpath.join("/xl", target[link]))[1:]
            for name, link in contents.link_of.items()
        }

    def _read(self, name: str) -> Sheet:
        marks = self._unusable_cells(name)
        sheet = self._book.get_sheet_by_name(name)
        if sheet.end:
            self.check_cells(sheet.end[0] + 1, sheet.end[1] + 1)
        rows = [list(map(clean, row)) for row in sheet.to_python(skip_empty_area=False)]
        self._mark(rows, marks)
        merged = sheet.merged_cell_ranges or []
        if self._archive and self._is_binary:  # calamine does not read its merged cells
            merged = xlsb.merged_cells(self._archive.read(self._part_of[name]))
        return Sheet(self.file, name, rows, merged=tuple(merged))

    def _unusable_cells(self, name: str) -> dict[Spot, str]:
        if self._archive is None:
            return xls.unusable_cells(self._content, self._book.sheet_names.index(name))
        part = self._archive.getinfo(self._part_of[name])
        check_size(self._unpacked + part.file_size, limits.UNPACKED_BYTES, _UNPACKED)
        data = self._archive.read(part)  # this fails on a part that is larger than it claims
        # One stray cell far away would make calamine allocate all the cells up to it.
        self.check_cells(*(xlsb if self._is_binary else xlsx).extent(data))
        self._unpacked += part.file_size
        scan = xlsb.unusable_cells if self._is_binary else xlsx.unusable_cells
        marks = scan(data, self._awaits_calculation)
        if marks and self._awaits_calculation and self._has_results(self._archive):
            certain = scan(data, False)
            if zeros := listing(address(spot) for spot in marks if spot not in certain):
                self.notes.append(
                    f"{self.file}, sheet {name!r}: other formulas have results, so the stored 0 "
                    f"was trusted in {zeros}. If it is wrong, recalculate the whole workbook."
                )
            return certain
        return marks

    def _has_results(self, archive: zipfile.ZipFile) -> bool:
        """A program that cannot calculate stores 0 for every formula, and not only for some."""
        parts = sorted(map(archive.getinfo, self._part_of.values()), key=lambda e: e.file_size)
        sizes = accumulate(part.file_size for part in parts)
        small = (e for e, size in zip(parts, sizes, strict=True) if size <= limits.UNPACKED_BYTES)
        return any((xlsb if self._is_binary else xlsx).has_results(archive.read(e)) for e in small)

    def _mark(self, rows: list[list[Value]], marks: dict[Spot, str]) -> None:
        if marks:
            self.check_cells(*(max(axis) + 1 for axis in zip(*marks, strict=True)))
        for (row, column), text in marks.items():
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([None] * (column + 1 - len(rows[row])))
            rows[row][column] = text
