"""A structure's welds and their loads: from one table, or from Nastran results and a weld table."""

from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rig.errors import InputError
from rig.formats import weld_columns as columns
from rig.formats.element_forces import ElementForces, Kind, bar_length, bar_loads, bush_loads
from rig.formats.f06 import read_f06
from rig.formats.headers import Column, conversion
from rig.formats.op2 import read_op2
from rig.formats.rpc3 import is_rpc3
from rig.formats.table import Decimal, Table, read_table
from rig.welds.rupp import Array
from rig.welds.weld import MAX_LOAD, Weld

NASTRAN_READERS = {".f06": read_f06, ".op2": read_op2}
_WELD = ("weld", "weld id", "weld no", "weld name", "spot weld")
_ELEMENT = ("element", "element id", "eid")
_CASE = ("case", "load case", "subcase")
_TIME = ("time_s", "time")
_LENGTH_TOLERANCE = 0.2


class Structure(NamedTuple):
    """`cases` names the rows of each weld's loads. It is None where they are steps in time."""

    welds: list[Weld]
    cases: list[str] | None
    warnings: list[str]


def read_forces(
    path: Path, *, sheet: str | None = None, decimal: Decimal | None = None
) -> Structure:
    """A row for each weld and load case, or for each weld and time."""
    expected = [_WELD, _CASE, _TIME, *columns.SIZES, *columns.LOAD_UNITS]
    if path.is_file() and is_rpc3(path):
        raise InputError(f"{path}: an RPC III file is a history, not forces; give it to --history")
    table = _with_rows(read_table(path, expected, sheet=sheet, decimal=decimal))
    weld_column = table.require(*_WELD, *_ELEMENT)
    transient = not table.find(*_CASE) and table.find(*_TIME)
    key_column = transient or table.require(*_CASE)
    keys: list[Any]
    steps: list[Any]
    if transient:
        keys = table.numbers(key_column)
        steps = sorted(set(keys))
    else:
        keys = columns.names(table, key_column)
        steps = list(dict.fromkeys(keys))
    sizes, positions = columns.sizes_mm(table).tolist(), columns.positions_mm(table)
    loads = np.column_stack(
        [
            columns.bounded(table, table.require(*names), unit=unit)
            for names, unit in columns.LOAD_UNITS.items()
        ]
    )

    rows: dict[str, dict[object, int]] = defaultdict(dict)
    for row, (name, key) in enumerate(zip(columns.names(table, weld_column), keys, strict=True)):
        if rows[name].setdefault(key, row) != row:
            raise table.error(row, key_column, f"weld {name} already has a row for {key!r}")
        first = next(iter(rows[name].values()))
        if (sizes[row], positions[row]) != (sizes[first], positions[first]):
            cause = f"weld {name} has another size or position in row {table.rows[first][0]}"
            raise table.error(row, weld_column, cause)

    welds = []
    for name, own in rows.items():
        if missing := [step for step in steps if step not in own]:
            cause = f"weld {name} has no row for {key_column.name} {missing[0]!r}"
            cause += f", which row {table.rows[keys.index(missing[0])][0]} brings in"
            raise InputError(f"{table.source}: {cause}; check the spelling, or give it zeros")
        d_mm, t1_mm, t2_mm = sizes[first := own[steps[0]]]
        ordered = loads[[own[step] for step in steps]]
        welds.append(Weld(name, d_mm, t1_mm, t2_mm, ordered, positions[first]))
    return Structure(welds, None if transient else list(map(str, steps)), list(table.notes))


def read_nastran(
    path: Path,
    weld_table: Path | None,
    *,
    force_unit: str = "N",
    length_unit: str = "mm",
    subcases: Sequence[int] = (),
    sheet: str | None = None,
    decimal: Decimal | None = None,
) -> Structure:
    """Each row of `weld_table` names the element of one weld. Static subcases are load cases."""
    newtons, millimetres = conversion(force_unit, "N"), conversion(length_unit, "mm")
    if newtons is None or millimetres is None:
        raise InputError(
            f"{force_unit!r} and {length_unit!r} are not a unit of force and of length"
        )
    forces = _chosen(path, NASTRAN_READERS[path.suffix.lower()](path), subcases)
    if weld_table is None:
        raise InputError(
            f"{path}: give a table of element, d_mm, t1_mm and t2_mm with --weld-table"
        )
    expected = [_ELEMENT, _WELD, *columns.SIZES]
    table = _with_rows(read_table(weld_table, expected, sheet=sheet, decimal=decimal))
    column = table.require(*_ELEMENT, *_WELD)
    elements = _element_numbers(table, column)
    names = _unique(table, column, list(map(str, elements)))
    if (named := table.find(*_WELD)) and named != column:
        names = _unique(table, named, columns.names(table, named))
    steps, by_element = _by_element(forces, elements)
    sizes, positions, axes = columns.sizes_mm(table), columns.positions_mm(table), _axes(table)

    welds, misfits = [], []
    for row, element in enumerate(elements):
        if element not in by_element:
            raise table.error(row, column, f"{path} has no bar, beam or bush forces for {element}")
        kind, own_steps, values = by_element[element]
        if not np.array_equal(own_steps, steps):
            raise InputError(f"{path}: element {element} lacks or repeats a subcase or time step")
        if np.abs(values).max() > MAX_LOAD:
            raise InputError(f"{path}: the forces of element {element} exceed {MAX_LOAD:g}")
        d_mm, t1_mm, t2_mm = sizes[row].tolist()
        length = (t1_mm + t2_mm) / 2 / millimetres
        if kind == "CBUSH":
            loads = bush_loads(values, axes[row], length)
        else:
            loads = bar_loads(values)
            if (found := bar_length(values)) and abs(found / length - 1) > _LENGTH_TOLERANCE:
                misfits.append(f"{element} is {found:.3g} {length_unit} long, not {length:.3g}")
        loads *= newtons * np.array([1, 1, 1, millimetres, millimetres])
        welds.append(Weld(names[row], d_mm, t1_mm, t2_mm, loads, positions[row]))
    warnings = list(table.notes)
    if misfits:
        warnings.append(
            f"{len(misfits)} of the elements do not reach from mid-plane to mid-plane: by its "
            f"forces, {misfits[0]}. Check the thicknesses and the model's units."
        )
    cases = [f"{step:.0f}" for step in steps] if forces[0].times is None else None
    return Structure(welds, cases, warnings)


def _with_rows(table: Table) -> Table:
    if not len(table):
        raise InputError(f"{table.source}: there are no welds below the header")
    return table


def _unique(table: Table, column: Column, names: list[str]) -> list[str]:
    rows: dict[str, int] = {}
    for row, name in enumerate(names):
        if rows.setdefault(name, row) != row:
            raise table.error(row, column, f"{name} is listed twice")
    return names


def _element_numbers(table: Table, column: Column) -> list[int]:
    numbers = columns.bounded(table, column, (1, 1e9), whole=True)
    if (fractions := numbers % 1).any():
        raise table.error(int(fractions.argmax()), column, "an element's number must be whole")
    return [int(number) for number in numbers]


def _axes(table: Table) -> list[str]:
    if not (column := table.find("axis")):
        return ["x"] * len(table)
    axes = [text.lower() or "x" for text in table.texts(column)]
    for row, axis in enumerate(axes):
        if axis not in ("x", "y", "z"):
            raise table.error(row, column, f"{axis[:20]!r} is not x, y or z")
    return axes


def _chosen(
    path: Path, forces: list[ElementForces], subcases: Sequence[int]
) -> list[ElementForces]:
    """Static subcases, or a single transient one."""
    present = sorted({table.subcase for table in forces})
    listed = ", ".join(map(str, present))
    if absent := set(subcases) - set(present):
        raise InputError(f"{path}: no forces for subcase {min(absent)}, only for {listed}")
    forces = [table for table in forces if table.subcase in (subcases or present)]
    analyses = {(table.subcase, table.times is not None) for table in forces}
    if len(analyses) > 1 and any(transient for _, transient in analyses):
        raise InputError(
            f"{path}: a transient is a history by itself; give one --subcase of {listed}"
        )
    return forces


def _by_element(
    forces: list[ElementForces], wanted: list[int]
) -> tuple[Array, dict[int, tuple[Kind, Array, Array]]]:
    """All the subcases or times in order, and each wanted element's own with its rows of forces."""
    found: dict[int, tuple[Kind, Array, Array]] = {}
    for kind in {table.kind for table in forces}:
        tables = [table for table in forces if table.kind == kind]
        elements = np.concatenate([table.elements for table in tables])
        values = np.concatenate([table.values for table in tables])
        steps = np.concatenate([_steps(table) for table in tables])
        rows = np.flatnonzero(np.isin(elements, wanted))
        rows = rows[np.lexsort((steps[rows], elements[rows]))]
        for own in np.split(rows, np.flatnonzero(np.diff(elements[rows])) + 1):
            if len(own):
                found[int(elements[own[0]])] = kind, steps[own], values[own]
    return np.unique(np.concatenate([_steps(table) for table in forces])), found


def _steps(table: ElementForces) -> Array:
    return np.full(len(table.values), float(table.subcase)) if table.times is None else table.times
