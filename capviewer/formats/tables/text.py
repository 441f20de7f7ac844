"""From the bytes of a text file to text, and from text to rows and cells."""

import codecs
import csv
import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from capviewer.errors import InputError
from capviewer.formats import limits
from capviewer.formats.annotations.labels import STAGE_WORDS, stage_of
from capviewer.formats.output.tables import unescaped
from capviewer.formats.tables.grid import NOT_A_SCORING, Grid, Row, is_stage_label, kind_of
from capviewer.formats.tables.layout import HEADER_SEARCH_ROWS, header_score

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1254", "cp850", "mac_roman", "cp932", "gbk")
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,80}encoding=[\"']([\w-]{1,30})")
_CONTROL = re.compile("[\0-\x08\x0e-\x19]")
_PLAIN = {
    **dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"), ""),
    **dict.fromkeys(map(ord, "\xa0\u2009\u202f\u3000"), " "),
    **{0xFF10 + digit: str(digit) for digit in range(10)},  # Full-width digits.
    **dict(zip(map(ord, "．：－"), ".:-", strict=True)),
}
_BROKEN = "\ufffd"
_SAMPLE = 200_000
_LARGEST_SIDECAR = 2**24


def looks_like_text(head: bytes) -> bool:
    text = head.decode(_marked_encoding(head) or "latin-1", errors="ignore")
    return len(_CONTROL.findall(text.rstrip("\0"))) <= len(text) / 100


def decode(data: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """The text with ``\\n`` line ends, and a warning if its encoding had to be guessed."""
    _check_length(data)
    encoding = _marked_encoding(data) or encoding or _evident_encoding(data)
    text, warnings = (_strictly(data, encoding), []) if encoding else _by_guessing(data)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"line {_line_of(text, chr(0))}: zero bytes show that the file is damaged")
    return tidy(text), warnings


def read_small(path: Path) -> str:
    """The text of a file that explains another. Nothing if it is absent, huge or unreadable."""
    try:
        small = path.is_file() and path.stat().st_size < _LARGEST_SIDECAR
        return decode(path.read_bytes(), None)[0] if small else ""
    except (OSError, InputError):
        return ""


def tidy(text: str) -> str:
    """Drop what cannot be seen, and make all spaces and all spellings of a letter alike."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_PLAIN))


def _check_length(data: bytes) -> None:
    """Refuse a table of too many rows before any slow work. XML and JSON count their own."""
    if len(data) > limits.MAX_ANNOTATIONS and not re.match(rb"[\s\0\xbb-\xff]*[<\[{]", data):
        end = b"\n" if b"\n" in data else b"\r"
        if data.count(end) > limits.MAX_ANNOTATIONS:
            lines = data.translate(None, b"\0\r" if end == b"\n" else b"\0").split(end)
            limits.check_rows(len(lines) - lines.count(b""))


def _strictly(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"--encoding {encoding} is no known text encoding") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"line {line}: this is not {encoding} text") from None


def _evident_encoding(data: bytes) -> str | None:
    declared = _DECLARED.match(data)
    candidates = ("utf-8", declared[1].decode()) if declared else ("utf-8",)
    return next((encoding for encoding in candidates if _decodes(data, encoding)), None)


def _by_guessing(data: bytes) -> tuple[str, list[str]]:
    text = data.decode(errors="replace")
    broken = text.count(_BROKEN)
    if len(text) - len(text.encode("ascii", errors="ignore")) >= 2 * broken:
        return text, [
            f"Line {_line_of(text, _BROKEN)} has a byte that is not UTF-8, as the rest is."
        ]
    page = _guess_code_page(data)
    note = f"It is not Unicode and was read as {page}. If labels look wrong, give --encoding."
    return data.decode(page), [note]


def _line_of(text: str, letter: str) -> int:
    return text.count("\n", 0, text.index(letter)) + 1


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of Latin letters and digits is zero.
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 and not min(even, odd):
        return "utf-16-le" if odd else "utf-16-be"
    return None


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except (UnicodeError, LookupError):
        return False
    return True


def _guess_code_page(data: bytes) -> str:
    """The code page that spells the most stage names, else the likeliest for the script."""
    pages = list(_CODE_PAGES)
    if re.search(rb"[\x80-\xff]{4}", data):  # No Western word looks like this.
        from charset_normalizer import from_bytes

        best = from_bytes(data[:_SAMPLE]).best()
        pages = [best.encoding, *pages] if best else pages
    cells = {cell for cell in re.split(rb"[\r\n\t;,]", data[:_SAMPLE]) if not cell.isascii()}

    def stage_names(page: str) -> int:
        texts = (cell.decode(page, errors="replace").strip(' "') for cell in cells)
        return sum(text.isalpha() and stage_of(text) is not None for text in texts)

    return max((p for p in (*pages, "latin-1") if _decodes(data, p)), key=stage_names)


# -- Text cut into rows and cells, at tabs, semicolons, commas, bars or spaces.

_DELIMITERS = "\t;,|"
_LONGEST_LINE = 150_000
#: A number or a time, or else words up to the next one. "Stage 2" and "10:00:00 PM" stay whole.
_SPACED_CELL = re.compile(
    rf"[-+]?[0-9]\S*(?: [ap]m\b)?|(?:(?:{STAGE_WORDS}) [0-9]\b|\S+)"
    rf"(?: (?:(?:{STAGE_WORDS}) [0-9]\b|[^\s0-9+-]\S*))*",
    re.IGNORECASE,
)
_ONE_CELL = re.compile(r'"(?:[^"]|"")*+"[;,]*')
#: How spreadsheet users keep a cell as text.
_KEPT_AS_TEXT = re.compile(r"=\"(.*)\"|'(.*?)'?")
#: A stage's code and a flag. With a flag of 0, it reads as the code with a decimal comma.
_CODE_AND_FLAG = re.compile(r"-?[0-9],[1-9]")
_LONGEST_CELL_LINES = 100
_IS_DATA = re.compile(r"^[0-9.]+[\t;,|]|[0-9][:.][0-9]{2}[:.][0-9]{2}").search


def split_lines(text: str) -> list[str]:
    limits.check(text.count("\n"), 4 * limits.MAX_ANNOTATIONS, "lines")
    limits.check(max(map(text.count, _DELIMITERS)), limits.MAX_CELLS, "cells")
    lines = text.split("\n")
    if max(map(len, lines)) > _LONGEST_LINE:
        raise InputError(NOT_A_SCORING)
    filled = sum(map(bool, lines))
    limits.check_rows(filled)
    # A spreadsheet that expects another delimiter holds each line in one cell, and saves it so.
    if filled and all(_ONE_CELL.fullmatch(line) for line in lines if line):
        return [line.rstrip(";,")[1:-1].replace('""', '"') for line in lines]
    return lines


def read_grid(lines: Sequence[str]) -> Grid:
    delimiter = _find_delimiter(lines)
    notes: list[str] = []
    rows = [row for row in _rows(lines, delimiter, notes) if any(row.cells)]
    if rows and rows[0].cells[0].casefold().startswith("sep="):
        del rows[0]
    return Grid(rows, delimiter, tuple(notes[:3]))


def _find_delimiter(lines: Sequence[str]) -> str:
    """The one that reveals a header, else the one that most lines have. "" for a plain list."""
    filled = list(islice(filter(str.strip, lines), HEADER_SEARCH_ROWS + 200))
    last = [line for line in filled[-200:] if not line.startswith("#")]
    # Rows that begin with a digit or hold a clock time are no header, and they are most rows.
    wordy = [line for line in filled if not _IS_DATA(line)]

    def best_header(delimiter: str) -> int:
        cut = (_cells(line, delimiter) for line in wordy if delimiter in line)
        return max(map(header_score, cut), default=0)

    best = max(_DELIMITERS, key=best_header)
    if best_header(best) > 1 and best in "".join(last[-20:]):
        return best
    if sum(is_stage_label(line.strip(' ";,\t')) for line in last) > 0.8 * len(last):
        return "," if any(map(_CODE_AND_FLAG.fullmatch, filled)) else ""
    last = last[len(last) // 2 :]
    for delimiter in _DELIMITERS + " ":
        if sum(delimiter in line.strip() for line in last) > 0.6 * len(last):
            return delimiter
    return ""


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip(' "') for cell in line.split(delimiter, limits.MAX_COLUMNS)]


def _rows(lines: Sequence[str], delimiter: str, notes: list[str]) -> Iterator[Row]:
    if delimiter in ("", " "):
        for line_number, line in enumerate(lines, 1):
            cells = _split_at_spaces(line) if delimiter else [line.strip(" ;,\t")]
            yield Row(line_number, [_unquoted(cell.strip('"')) for cell in cells])
        return
    at, comment = 0, None
    while at < len(lines):
        line, count = lines[at], 1
        if '"' not in line:
            cells = line.split(delimiter)
        elif record := _quoted_record(lines[at : at + _LONGEST_CELL_LINES], delimiter):
            cells, count = record
        else:
            notes.append(f"Line {at + 1} has a quotation mark that is never closed.")
            cells = line.replace('"', "").split(delimiter)
        if not at and "comment" in cells:
            comment = cells.index("comment")  # Someone's own words, whose apostrophes are meant.
        if count == 1 and "'" not in line and "=" not in line:
            cells = list(map(str.strip, cells))
        else:
            cells = [unescaped(c) if i == comment else _unquoted(c) for i, c in enumerate(cells)]
        yield Row(at + 1, cells)
        at += count


def _quoted_record(lines: Sequence[str], delimiter: str) -> tuple[list[str], int] | None:
    """The cells of the row that begins these lines, and how many lines it takes.

    None if its quote stays open, or closes only after it has swallowed other rows.
    """
    ended = (f"{line}\n" for line in (*lines, ""))
    reader = csv.reader(ended, delimiter=delimiter, skipinitialspace=True)
    try:
        cells = next(reader)
    except csv.Error:
        return None
    width = lines[0].partition('"')[0].count(delimiter)
    inside = (line.split(delimiter) for line in lines[1 : reader.line_num])
    swallows = any(len(c) > max(width, 1) and kind_of(c[0]) in ("number", "time") for c in inside)
    return None if swallows or reader.line_num > len(lines) else (cells, reader.line_num)


def _split_at_spaces(line: str) -> list[str]:
    if re.match(r"\s*[-+]?[0-9]", line) or re.search(r" [0-9]+[:.][0-9]", line):
        return _SPACED_CELL.findall(line)
    words = line.strip()
    return re.split(r"\s{2,}" if "  " in words else r"(?<!#)\s(?![\[(])", words)


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    kept = _KEPT_AS_TEXT.fullmatch(cell) if cell[:1] in "='" else None
    return cell if kept is None else kept[1] or kept[2] or ""
