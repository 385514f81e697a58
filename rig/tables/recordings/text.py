"""A recording's text in pieces of whole lines, and the separator and decimal mark that it uses."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from rig.errors import InputError
from rig.files.text import encoding_of
from rig.tables import numerals
from rig.tables.cells import COMPOUND, NOT_TEXT, SEPARATORS, ZIPPED
from rig.tables.numerals import Mark
from rig.tables.recordings.options import Reading

PIECE_CHARACTERS = 250_000
LONGEST_LINE = 100_000
_HEAD_BYTES = 65_536
TELLING_LINES = 40
_PLAIN = {mark: re.compile(rf"-?[0-9]{{1,20}}[{mark}]?[0-9]{{0,20}}") for mark in ".,"}


@dataclass(frozen=True)
class Dialect:
    separator: str
    mark: Mark

    def cells(self, line: str) -> list[str]:
        return _cells(line, self.separator)

    def number(self, cell: str) -> float | None:
        if _PLAIN[self.mark].fullmatch(cell):
            return float(cell.replace(",", "."))
        return numerals.readings(cell).get(self.mark)


def pieces(path: Path, reading: Reading) -> Iterator[tuple[int, list[str], bool]]:
    """Runs of lines, each with the number of its first, and whether its last has a line break."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; name the recordings in it")
    try:
        with path.open("rb") as raw:
            head = raw.read(_HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if head.startswith((ZIPPED, COMPOUND)):
        raise InputError(f"{path}: this is a workbook or an archive; save the recording as CSV")
    number = 1
    with path.open(encoding=encoding_of(head, reading.encoding), errors="replace") as file:
        while text := file.read(PIECE_CHARACTERS):
            if number == 1 and NOT_TEXT.search(text, 0, 1000):
                raise InputError(f"{path}: this is not text; export the recording as CSV")
            rest = file.readline(LONGEST_LINE)
            lines = (text + rest).lstrip("\ufeff").rstrip("\x1a").removesuffix("\n").split("\n")
            if len(rest) == LONGEST_LINE:
                raise InputError(f"{path}, line {number + len(lines) - 1}: this line never ends")
            yield number, lines, (text + rest).endswith(("\n", "\x1a"))
            number += len(lines)
    if number == 1:
        raise InputError(f"{path}: the file is empty")


def find_dialect(path: Path, lines: Sequence[str], reading: Reading) -> Dialect:
    """From the end of the first piece, which lies below any title or preamble."""
    telling = [line[:2000] for line in lines if line.strip()][-TELLING_LINES:]

    def numbers(separator: str) -> list[str]:
        cells = (cell for line in telling for cell in _cells(line, separator))
        return [cell for cell in cells if cell and numerals.is_number(cell)]

    present = [each for each in SEPARATORS if any(each in line for line in telling)]
    # Spaces also split what tabs do, and headers such as "Ch 1", so they must win clearly.
    separator = max(present, key=lambda x: len(numbers(x)) * (0.6 if x == " " else 1), default=",")
    if reading.decimal:
        return Dialect(separator, "." if reading.decimal == "point" else ",")
    if mark := numerals.evident_mark(found := numbers(separator)):
        return Dialect(separator, mark)
    doubtful = [cell for cell in found if numerals.doubtful_mark(cell) == ","]
    if doubtful and separator != ";":
        raise InputError(
            f"{path}: the comma in {doubtful[0]!r} may be a decimal mark or group thousands; "
            "say which mark the file uses with --decimal point or --decimal comma"
        )
    return Dialect(separator, "," if doubtful else ".")


def _cells(line: str, separator: str) -> list[str]:
    if '"' not in line:
        return line.split() if separator == " " else list(map(str.strip, line.split(separator)))
    text = line.strip(" ")[:LONGEST_LINE]
    return [c.strip() for c in next(csv.reader([text], delimiter=separator, skipinitialspace=True))]
