"""A text file or a workbook as rows of cells, whatever its encoding and separator."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rig.errors import InputError
from rig.files.text import decode, encoding_of

Cell = str | float
"""Text without its outer spaces, or a number that a workbook stored as a number."""
Row = tuple[int, list[Cell]]
"""A row's number in the file, from 1, and its cells."""

MAX_COLUMNS = 2_000
_LONGEST_LINE = 1_000_000
SEPARATORS = ("\t", ";", ",", "|", " ")
NOT_TEXT = re.compile(r"[\x01-\x08\x0e-\x19]")
# How an .xlsx workbook begins, and how an .xls or a locked one does.
ZIPPED, COMPOUND = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
# A line drawn under a header, as in Markdown.
_RULE = re.compile(r"[ :|]*[-=]{3}[-=: |]*")
# A workbook is zipped XML, which takes this many times the room of the same table as text.
_XML_OVERHEAD = 4


class TooLarge(InputError):
    """The file is past one of the stated limits."""


@dataclass(frozen=True)
class Grid:
    """One way to see a file as rows: a sheet of a workbook, or text cut at one separator."""

    rows: Callable[[], Iterator[Row]]
    sheet: str | None = None
    separator: str | None = None
    guessed_encoding: bool = False


def read_grids(path: Path, max_bytes: int, encoding: str | None = None) -> list[Grid]:
    if path.is_dir():
        raise InputError(f"{path}: this is a folder, not a table")
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(data) > max_bytes:
        raise TooLarge(f"{path}: the file is larger than the limit of {max_bytes / 1e6:g} MB")
    if data.startswith(ZIPPED):
        return _sheets(path, data, max_bytes)
    if data.startswith(COMPOUND):
        raise InputError(f"{path}: an old .xls or a locked workbook; save it as plain .xlsx or CSV")
    codec = encoding_of(data, encoding)
    guessed = not encoding and not codec.startswith("utf")
    text = decode(data, codec).replace("\ufeff", "")
    if NOT_TEXT.search(text, 0, 4096):
        raise InputError(f"{path}: this is not a table; save it as CSV, TSV or .xlsx")
    text = text.replace("\0", "").rstrip("\x1a")
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    return [
        Grid(partial(_text_rows, path, text, separator), None, separator, guessed)
        for separator in SEPARATORS
        if separator == "\t" or separator in text
    ]


def _text_rows(path: Path, text: str, separator: str) -> Iterator[Row]:
    lines = _lines(path, text)
    reader = csv.reader(
        (line.strip(" \n") for line in lines) if separator == " " else lines,
        delimiter=separator,
        skipinitialspace=True,
    )
    number = 1
    try:
        for cells in reader:
            _check_width(path, number, cells)
            # A quote left open swallows the rows below it, which would then go missing unseen.
            if reader.line_num > number and any(
                cell.count("\n") and separator != " " and _holds_rows(cell, separator, len(cells))
                for cell in cells
            ):
                raise csv.Error("a quotation mark is never closed")
            stripped: list[Cell] = [cell.strip() for cell in cells]
            if any(stripped) and not _RULE.fullmatch("".join(cells)):
                yield number, stripped
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, row {number}: {error}") from None


def _lines(path: Path, text: str) -> Iterator[str]:
    for number, line in enumerate(io.StringIO(text, newline=None), start=1):
        if len(line) > _LONGEST_LINE:
            raise TooLarge(
                f"{path}, row {number}: longer than the limit of {_LONGEST_LINE:,} characters"
            )
        yield line


def _check_width(path: Path, number: int, cells: Sequence[Cell]) -> None:
    """Empty cells do not count, since a spreadsheet may pad each row to its last column."""
    if len(cells) > MAX_COLUMNS and len(cells) - cells.count("") > MAX_COLUMNS:
        raise TooLarge(f"{path}, row {number}: more than the limit of {MAX_COLUMNS:,} columns")


def _holds_rows(cell: str, separator: str, width: int) -> bool:
    later = cell.split("\n")[1:]
    return any(
        line.count(separator) >= max(width - 1, 1) and re.search(r"\d", line) for line in later
    )


def _sheets(path: Path, data: bytes, max_bytes: int) -> list[Grid]:
    import openpyxl

    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if unpacked > _XML_OVERHEAD * max_bytes:
            limit_mb = _XML_OVERHEAD * max_bytes / 1e6
            raise TooLarge(
                f"{path}: the workbook unpacks to more than the limit of {limit_mb:g} MB"
            )
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        names = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
    except InputError:
        raise
    except Exception as error:  # A damaged archive can raise almost anything from openpyxl.
        raise _damaged(path) from error

    def rows(name: str) -> Iterator[Row]:
        try:
            sheet = book[name]
            # Some programs write a wrong size, which would hide rows.
            sheet.reset_dimensions()
            values = sheet.iter_rows(values_only=True)
            for number, row in enumerate(_quietly(values), start=1):
                cells = [_cell(value) for value in row]
                _check_width(path, number, cells)
                if any(cell != "" for cell in cells):
                    yield number, cells
        except TooLarge:
            raise
        except Exception as error:
            raise _damaged(path) from error

    return [Grid(partial(rows, name), sheet=name) for name in names]


def _quietly(rows: Iterator[tuple[object, ...]]) -> Iterator[tuple[object, ...]]:
    """openpyxl warns of each feature that it would drop on saving, which we never do."""
    while True:
        with warnings.catch_warnings(action="ignore"):
            row = next(rows, None)
        if row is None:
            return
        yield row


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value).strip()


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: this is not a sound .xlsx workbook; save it again as .xlsx or CSV")


def cell_text(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else cell
