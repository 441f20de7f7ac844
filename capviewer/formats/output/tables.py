"""Write tables as CSV or Excel files in which text stays text, and traces as HDF5 or CSV."""

import csv
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from capviewer.errors import InputError
from capviewer.wording import clean_text

#: Where a spreadsheet would see a formula begin. Where the comma is the decimal sign, Excel starts
#: a cell at every semicolon and line break, even inside quotes. Apostrophes that are there already
#: count as a part of the formula, so that `unescaped` can tell them from ours.
_FORMULA = r"(?:^{0}(?='*(?:\s*[=+@-]|[\t\r]))|(?<=[;\n]){0}(?='* *(?:[=@]|[+-]\S)))"
_UNMARKED, _MARKED = re.compile(_FORMULA.format("")), re.compile(_FORMULA.format("'"))


class Verbatim(str):
    """A number that is already worded, and so cannot be a formula."""


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write UTF-8 CSV. None and NaN become empty cells."""
    cells = [[_cell(value) for value in row] for row in (header, *rows)]
    plain = all(cell.isascii() for row in cells for cell in row)
    # Excel needs the byte-order mark to see UTF-8; other programs do better without it.
    encoding = "utf-8" if plain else "utf-8-sig"
    with path.open("w", encoding=encoding, errors="replace", newline="") as file:
        csv.writer(file).writerows(cells)


def unescaped(cell: str) -> str:
    """A cell's text without the apostrophes that `write_table` put before formulas."""
    return _MARKED.sub("", cell)


def _cell(value: object) -> str:
    if value is None or (isinstance(value, Real) and math.isnan(value)):
        return ""
    if isinstance(value, Real | Verbatim):
        return str(value)
    return _UNMARKED.sub("'", clean_text(str(value), one_line=False))


# -- A table as an Excel workbook, in which text stays text.

#: Besides control characters, XML has no way to hold these.
_UNWRITABLE = re.compile("[\ud800-\udfff\ufffe\uffff]")


def write_workbook(
    path: Path, sheet_name: str, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Write one sheet, whose header and first column stay in view. None is an empty cell."""
    import openpyxl
    from openpyxl.styles import Font

    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = sheet_name, "B2"
    for row_number, row in enumerate((header, *rows), start=1):
        for column, value in enumerate(row, start=1):
            if isinstance(value, str) and value:
                text = _UNWRITABLE.sub("\ufffd", clean_text(value, one_line=False))
                cell = sheet.cell(row_number, column, text)
                # Else "=…" would be stored as a formula, or become one when the cell is edited.
                cell.data_type, cell.quotePrefix = "s", True
            elif isinstance(value, int | float):
                sheet.cell(row_number, column, value)
    for cell in sheet[1]:
        cell.font = Font(bold=True)
        sheet.column_dimensions[cell.column_letter].width = max(len(str(cell.value)), 12) + 2
    with path.open("wb") as file:
        book.save(file)


# -- Traces of one value a second, such as the descriptors, as HDF5 or CSV.

FORMAT = "capviewer-series"
FORMAT_VERSION = 1
TIME = "time_s"


def write_series(
    path: Path,
    series: Mapping[str, NDArray[np.generic]],
    attributes: Mapping[str, str],
) -> None:
    """Write traces of one value a second. Only HDF5 has a place for the attributes."""
    seconds = max(map(len, series.values()), default=0)
    columns = {TIME: np.arange(seconds), **series}
    suffix = path.suffix.lower()
    if suffix == ".csv":
        values = [c.astype(np.int8) if c.dtype == bool else c for c in columns.values()]
        write_table(path, list(columns), zip(*values, strict=True))
    elif suffix in (".h5", ".hdf5"):
        _write_hdf5(path, columns, attributes)
    else:
        raise InputError(f"{path.name}: the name must end in .h5 or .csv")


def _write_hdf5(
    path: Path, columns: Mapping[str, NDArray[np.generic]], attributes: Mapping[str, str]
) -> None:
    import h5py

    # Through a Python file, so that a full disk is an OSError with its usual words.
    with path.open("wb+") as raw, h5py.File(raw, "w", track_order=True) as file:
        file.attrs.update({**attributes, "format": FORMAT, "format_version": FORMAT_VERSION})
        for name, values in columns.items():
            is_text = values.dtype.kind in "UO"
            data = values.astype(object) if is_text else values
            # A slash would make a group.
            file.create_dataset(
                name.replace("/", "_"), data=data, dtype=h5py.string_dtype() if is_text else None
            )
