"""Gives each frame of a recording its cycle."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path

from rig.errors import InputError
from rig.tables.headers import Column
from rig.tables.table import Decimal, Table, read_table
from vision.media.footage import Footage, Shot

# Listed frames this close together are one burst.
_BURST_S = 2.0
# Video is cut into shorter bursts, though of a whole cycle if that can be had. Frames further
# apart than the most cycles below belong to a time-lapse, whatever its clock says.
_VIDEO_BURST_S = 0.5
_VIDEO_BURST_CYCLES = 75.0

_TIME = ("time", "t", "elapsed", "elapsed time", "timestamp", "seconds")
_NAME = ("frame", "file", "file name", "image", "picture", "name")
# Other tables know none of these as units, since there "Load (min)" is a trough.
_LONG_UNITS_S = {"min": 60, "minutes": 60, "h": 3600, "hours": 3600}
# A spreadsheet stores a date of this century as one of these numbers of days.
_SPREADSHEET_DAYS = range(36_526, 73_051)
_FEW_DAYS = 100
_HOURS_MINUTES_SECONDS = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d{1,9})?)")


@dataclass(frozen=True)
class Clock:
    cycles: Callable[[Shot], float]
    # Frames no more than this many cycles after a burst's first belong to it.
    burst_cycles: float = 0.0
    warnings: tuple[str, ...] = ()

    def cycle(self, shot: Shot) -> int:
        return round(self.cycles(shot))


def choose(
    footage: Footage,
    cycles_per_frame: float | None,
    frequency_hz: float | None,
    times: Path | None,
    first_cycle: int,
    decimal: Decimal | None,
    encoding: str | None,
) -> Clock:
    """The one way of counting that the given options allow."""
    if cycles_per_frame and not (frequency_hz or times):
        return evenly(cycles_per_frame, first_cycle)
    if cycles_per_frame or not frequency_hz:
        raise InputError(
            "give either --cycles-per-frame, or --frequency-hz "
            "(with --times for a folder or a time-lapse)"
        )
    if times:
        return by_listed_times(footage, times, frequency_hz, first_cycle, decimal, encoding)
    return by_video_clock(footage, frequency_hz, first_cycle)


def evenly(cycles_per_frame: float, first_cycle: int = 0) -> Clock:
    return Clock(lambda shot: first_cycle + shot.index * cycles_per_frame)


def by_video_clock(footage: Footage, frequency_hz: float, first_cycle: int = 0) -> Clock:
    """For a video that plays at the speed at which it was recorded."""
    if footage.pictures:
        raise InputError(
            f"{footage.path}: pictures carry no times; give --times or --cycles-per-frame"
        )
    burst_s = min(max(_VIDEO_BURST_S, 1 / frequency_hz), _BURST_S)
    return Clock(
        lambda shot: first_cycle + (shot.time_s or 0.0) * frequency_hz,
        min(burst_s * frequency_hz, _VIDEO_BURST_CYCLES),
    )


def by_listed_times(
    footage: Footage,
    path: Path,
    frequency_hz: float,
    first_cycle: int = 0,
    decimal: Decimal | None = None,
    encoding: str | None = None,
) -> Clock:
    table = read_table(path, [_TIME, _NAME], decimal=decimal, encoding=encoding)
    times_s = _read_times(table, [picture.name for picture in footage.pictures])
    usage = table.usage({"time": table.require(*_TIME), "frame": table.find(*_NAME)})

    def cycles(shot: Shot) -> float:
        if shot.index >= len(times_s):
            raise InputError(f"{path}: lists {len(times_s)} times, but the video has more frames")
        return first_cycle + (times_s[shot.index] - times_s[0]) * frequency_hz

    warnings = [usage.describe()] if usage.unused else []
    if times_s and int(times_s[0]) in _SPREADSHEET_DAYS and times_s[-1] - times_s[0] < _FEW_DAYS:
        warnings.append(
            f"The times in {path} were taken as seconds, but look like a spreadsheet's dates. "
            "If they are, save them in the form 2026-03-01 22:15:03."
        )
    return Clock(cycles, _BURST_S * frequency_hz, tuple(warnings))


def _read_times(table: Table, pictures: list[str]) -> list[float]:
    """Each frame's time: by file name if the table gives the pictures' names, else row by row."""
    path, column, names = table.source, table.require(*_TIME), table.find(*_NAME)
    times_s = _seconds(table, column)
    rows = list(range(len(times_s)))
    listed = [name.casefold() for name in table.texts(names)] if names else []
    if names and any(picture.casefold() in listed for picture in pictures[:3]):
        row_of = {name: row for row, name in enumerate(listed)}
        for row, name in enumerate(listed):
            if row_of[name] != row:
                raise table.error(row, names, f"{name} is listed twice")
        if missing := [picture for picture in pictures if picture.casefold() not in row_of]:
            raise InputError(f"{path}: no time is listed for {missing[0]}")
        rows = [row_of[picture.casefold()] for picture in pictures]
    elif pictures and len(rows) != len(pictures):
        raise InputError(f"{path}: lists {len(rows)} times for {len(pictures)} pictures")
    for before, row in pairwise(rows):
        if not times_s[before] <= times_s[row] <= times_s[before] + 1e9:
            raise table.error(row, column, "the time does not follow that of the frame before")
    return [times_s[row] for row in rows]


def _seconds(table: Table, column: Column) -> list[float]:
    texts = table.texts(column)
    if not any(":" in text for text in texts):
        if unit_s := _LONG_UNITS_S.get(column.unit.casefold()):
            return [unit_s * number for number in table.numbers(column)]
        return table.numbers(column, unit="s")
    times_s = []
    for row, text in enumerate(texts):
        try:
            times_s.append(_clock_s(text))
        except ValueError:
            cause = f"{text[:40]!r} is not a time such as 22:15:03 or 2026-03-01 22:15:03"
            raise table.error(row, column, cause) from None
    return times_s


def _clock_s(text: str) -> float:
    if match := _HOURS_MINUTES_SECONDS.fullmatch(text):
        return 3600 * int(match[1]) + 60 * int(match[2]) + float(match[3].replace(",", "."))
    moment = datetime.fromisoformat(text)
    # This computer's own time zone says nothing of the camera's.
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
