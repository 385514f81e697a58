"""Columns that split a table's rows into series, which hardly belong to one estimate."""

from collections.abc import Sequence

from rig.tables.evidence import numbers_in, sample
from rig.tables.headers import Column, with_symbols
from rig.tables.outcomes import asks
from rig.tables.roles import Columns, is_aside, says
from rig.tables.selection import comparable, distinct, spelled_alike
from rig.tables.table import Table

GROUP = "group"
"""The role of the column that results are compared by."""

_SERIES = (
    *("load ratio", "stress ratio", "r ratio", "R", "material", "steel", "grade", "werkstoff"),
    *("welds", "joint", "joint type", "specimen type", "coupon type", "series", "serie", "stage"),
    *("lot", "batch", "weld schedule", "welding schedule"),
)
_THICKNESS = with_symbols(("thickness", "sheet thickness", "gauge", "blechdicke"), ("t",))
_LOADS = "load force stress"
_TEMPERATURE = ("temperature", "test temperature", "temp", "temperatur")
# Measured values of one gauge of sheet, or of one room, differ by less than these.
_ONE_GAUGE = 1.1
_ONE_ROOM_DEGREES = 25
_MOST_SERIES = 20


def named_series(columns: Columns) -> list[Column]:
    return [column for column in columns.table.columns if any(map(column.is_called, _SERIES))]


def is_one_to_a_group(table: Table, column: Column, group: Column | None) -> bool:
    """Whether the comparison already keeps the column's values apart."""
    if group is None:
        return False
    groups = spelled_alike(table, group)
    return len(set(zip(groups, spelled_alike(table, column), strict=True))) == len(set(groups))


def warn_of_series(columns: Columns, table: Table, load: Column) -> None:
    """Name each unused column that splits `table`'s rows, or that may."""
    _warn_of_headings(columns, table)
    named = named_series(columns)
    for column in columns.free:
        if column in columns.selectors or _is_too_varied(table, column, named):
            continue
        if len(values := distinct(table, column)) < 2:
            continue
        if is_one_to_a_group(table, column, columns.taken.get(GROUP)):
            continue
        flag = f'--where "{column.name}={values[0][:40]}"'
        if column in named or _spreads_widely(column, values):
            columns.note(
                f"The rows mix {len(values)} values of {column.header!r}. Choose one with {flag}."
            )
        elif _may_split(columns, table, column, load):
            columns.doubt(column, f"split the rows into {len(values)} series ({flag})")


def _warn_of_headings(columns: Columns, table: Table) -> None:
    """Reports stack their series in one sheet, each under a heading or a header of its own."""
    numbers = [number for number, _ in table.rows]
    for number, text in table.remarks():
        if numbers and numbers[0] < number < numbers[-1]:
            columns.note(
                f"Row {number} ({text[:40]!r}) may begin another series, but the rows above and "
                "below it are pooled. To keep series apart, name them in a column and use --where."
            )
            return


def _is_too_varied(table: Table, column: Column, named: Sequence[Column]) -> bool:
    """Whether its first rows already show that an unknown column names no series."""
    if column in named or says(column, _LOADS):
        return False
    if any(map(column.is_called, (*_THICKNESS, *_TEMPERATURE))):
        return False
    return len(set(map(comparable, table.texts(column)[: 5 * _MOST_SERIES]))) > _MOST_SERIES + 1


def _spreads_widely(column: Column, values: Sequence[str]) -> bool:
    if any(map(column.is_called, _THICKNESS)):
        sizes = numbers_in(values)
        # A text such as "1.0 + 1.5" names a stack.
        return len(sizes) < len(values) or max(sizes) > _ONE_GAUGE * min(sizes)
    if any(map(column.is_called, _TEMPERATURE)):
        sizes = numbers_in(values)
        return bool(sizes) and max(sizes) - min(sizes) > _ONE_ROOM_DEGREES
    return False


def _may_split(columns: Columns, table: Table, column: Column, load: Column) -> bool:
    if says(column, _LOADS):
        return _differs_at_one_load(table, column, load)
    if is_aside(column) or asks(columns, column) or any(map(column.is_called, _THICKNESS)):
        return False
    texts = spelled_alike(table, column)
    measured = numbers_in(sample(texts)) if column.unit else []
    if measured and max(measured) <= _ONE_GAUGE * min(measured):
        return False
    # A column that changes just when the load does only says the load in other terms.
    pairs = set(zip(texts, table.texts(load), strict=True))
    echoes_load = 2 < len(pairs) == len(set(texts)) == len(set(table.texts(load)))
    return len(set(texts)) <= min(len(texts) / 2, _MOST_SERIES) and not echoes_load


def _differs_at_one_load(table: Table, column: Column, load: Column) -> bool:
    """A mean or a peak follows from the load, give or take a tenth, unless the ratio changes."""
    levels: dict[str, list[float]] = {}
    for level, text in zip(table.texts(load), table.texts(column), strict=True):
        levels.setdefault(level, []).extend(numbers_in([text]))
    return any(max(v) - min(v) > 0.1 * max(map(abs, v)) for v in levels.values() if v)
