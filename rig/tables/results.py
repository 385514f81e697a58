"""Files of fatigue results: one row for each specimen, or counts for each load."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from rig.errors import InputError
from rig.stats.results import Result, ResultSet
from rig.tables import result_columns as roles
from rig.tables.cells import TooLarge
from rig.tables.counts import holds_counts, question_levels, read_levels
from rig.tables.evidence import is_ticked
from rig.tables.headers import Column
from rig.tables.lives import CYCLES, MAX_CYCLES, read_lives
from rig.tables.order import warn_of_order
from rig.tables.outcomes import find_outcome
from rig.tables.repeats import SPECIMEN, find_retests, take_names
from rig.tables.roles import Columns, Reading, open_table
from rig.tables.selection import distinct, spelled_alike
from rig.tables.series import GROUP, is_one_to_a_group, named_series, warn_of_series
from rig.tables.signals import USE_IMPORT, refuse_signals
from rig.tables.specimens import COUNT, no_outcome, question_marks, read_specimens, take_marks
from rig.tables.table import Decimal, Table
from rig.tables.usage import Usage

MAX_BYTES = 5_000_000
MAX_ROWS = 10_000
# Only the list of specimens in an export has all of these.
_EXPORTED_SPECIMENS = {"cycles", "uncertain_cycles", "failure_cycle"}


@dataclass(frozen=True, kw_only=True)
class TableResults(ResultSet):
    """Results from a file, with the account of its columns."""

    usage: Usage


def read_results(
    path: str | Path,
    *,
    target_cycles: int | None = None,
    sheet: str | None = None,
    decimal: Decimal | None = None,
    encoding: str | None = None,
    load_column: str | None = None,
    outcome_column: str | None = None,
    cycles_column: str | None = None,
    columns: Mapping[str, str] | None = None,
    ignore: str | Sequence[str] = (),
    failure_is: str | None = None,
    where: str | Sequence[str] = (),
    by: str | None = None,
) -> TableResults:
    """Read a CSV, TSV or xlsx file of results. Each keyword is a flag of `rig analyze`.

    `columns` gives the header for any role, as in {"count": "Pieces"}. The specimens are as
    written: a break is a failure until it is judged at `target_cycles`.
    """
    if target_cycles is not None and not 1 <= target_cycles <= MAX_CYCLES:
        raise InputError(f"target_cycles must be from 1 to 1e15, not {target_cycles}")
    named = {"load": load_column, "outcome": outcome_column, "cycles": cycles_column}
    reading = Reading(
        sheet,
        decimal,
        encoding,
        {**(columns or {}), **{role: header for role, header in named.items() if header}},
        [ignore] if isinstance(ignore, str) else ignore,
        [where] if isinstance(where, str) else where,
        failure_is,
    )
    try:
        opened = open_table(
            Path(path),
            roles.ROLES,
            reading,
            telling=len(roles.HEADER_ROLES),
            max_bytes=MAX_BYTES,
            max_rows=MAX_ROWS,
        )
    except TooLarge as error:
        raise InputError(f"{error} for results; {USE_IMPORT}") from None
    return _read(opened, round(target_cycles) if target_cycles else None, by)


def _read(columns: Columns, target_cycles: int | None, by: str | None) -> TableResults:
    table = columns.table
    _refuse_exported_specimens(table)
    take_marks(columns)
    outcome = find_outcome(columns)
    if outcome is None:
        refuse_signals(table)
    group = table.require(by) if by else None
    _require_one_stage(columns, group)
    load = roles.take_load(columns)
    target = target_cycles or _stated_target(columns)
    columns.pass_over(columns.find(roles.TARGET))
    take_names(columns)
    if outcome and holds_counts(columns, load, outcome):
        data = _levels(columns, load, outcome, group)
        question_levels(columns, data)
    else:
        data = _specimens(columns, load, outcome, group, target)
    question_marks(columns)
    roles.question_load(columns, load)
    if target is None:
        columns.question(roles.TARGET)
    columns.question(roles.UNIT)
    data = replace(
        data,
        target_cycles=target,
        sheet=table.sheet,
        load_column=load.header,
        group_column=group.header if group else None,
        warnings=tuple(dict.fromkeys(columns.warnings())),
    )
    return TableResults(**vars(data), usage=columns.usage())


def _refuse_exported_specimens(table: Table) -> None:
    if {column.header for column in table.columns} >= _EXPORTED_SPECIMENS:
        raise InputError(
            f"{table.source}: this is an export's list of specimens, whose 'cycles' are not their "
            "lives; give the export's results.csv, or the campaign's folder"
        )


def _require_one_stage(columns: Columns, group: Column | None) -> None:
    column = columns.take(roles.STAGE)
    if (
        column is None
        or column in columns.selectors
        or is_one_to_a_group(columns.table, column, group)
    ):
        return
    if len(stages := distinct(columns.table, column)) > 1:
        raise InputError(
            f"{columns.table.source}: the rows come from {len(stages)} stages "
            f"({', '.join(map(repr, stages[:8]))}); "
            f'choose one with --where "{column.name}={stages[0]}"'
        )


def _stated_target(columns: Columns) -> int | None:
    targets = set(read_lives(columns, columns.table, columns.take(roles.TARGET))) - {None}
    if len(targets) > 1:
        source = columns.table.source
        raise InputError(f"{source}: the rows differ in target life; give --target-cycles")
    return targets.pop() if targets else None


def _levels(columns: Columns, load: Column, outcome: Column, group: Column | None) -> ResultSet:
    data, table = read_levels(columns, load, outcome), columns.table
    if group:
        results: list[Result] = []
        columns.taken[GROUP] = group
        for name in distinct(table, group):
            own = [text == name for text in spelled_alike(table, group)]
            columns.table = table.keeping(own)
            results += (replace(r, group=name) for r in read_levels(columns, load, outcome).results)
        columns.table = table
        if len(results) < len(data.results):
            raise table.error(table.texts(group).index(""), group, "the cell is empty")
        data = replace(data, results=tuple(results))
    warn_of_series(columns, table, load)
    return data


def _specimens(
    columns: Columns, load: Column, outcome: Column | None, group: Column | None, target: int | None
) -> ResultSet:
    marks = columns.take(roles.LEAD_IN)
    specimens = read_specimens(columns, outcome, [load], target)
    table = specimens.table
    if group:
        columns.taken[GROUP] = group
    if outcome is None and target is None and specimens.looks_stopped:
        raise no_outcome(table, ", or give the life that makes a runout with --target-cycles")
    if outcome is None and target:
        columns.note(f"With no outcome column, {target:,} cycles make a runout.")
    loads, unit = roles.read_loads(table, load), roles.read_unit(columns, table, load)
    if target and CYCLES.name not in columns.taken:
        columns.question(CYCLES, matters=True)
    elif CYCLES.name not in columns.reading.columns:
        columns.mention(CYCLES)
    columns.question(COUNT, matters=True)
    columns.mention(roles.LEAD_IN)
    warn_of_series(columns, table, load)
    warn_of_order(columns, table)
    series = [*named_series(columns), *filter(None, [group])]
    retests = find_retests(columns, specimens, loads, series)
    lead_in, names = _texts(table, marks), _texts(table, columns.taken.get(SPECIMEN.name))
    groups = _groups(table, group)
    results: list[Result] = []
    for row, (broke, cycles) in enumerate(zip(specimens.broke, specimens.lives, strict=True)):
        flags = (broke, bool(marks) and is_ticked(lead_in[row]), retests[row])
        result = Result(loads[row], broke, cycles, *flags, id=names[row], group=groups[row])
        results += [result] * specimens.counts[row]
    grouped = any(count != 1 for count in specimens.counts)
    return ResultSet(
        tuple(results),
        table.source,
        unit,
        layout="counts" if grouped else "specimens",
        listed_loads=tuple(sorted(set(loads))) if grouped else (),
        marks_lead_in=marks is not None,
        outcomes_inferred=outcome is None and target is not None,
        has_outcomes=outcome is not None or target is not None,
        running=_running(columns, specimens.running, load),
    )


def _texts(table: Table, column: Column | None) -> list[str]:
    return table.texts(column) if column else [""] * len(table)


def _groups(table: Table, column: Column | None) -> list[str]:
    texts = spelled_alike(table, column) if column else [""] * len(table)
    if column and "" in texts:
        raise table.error(texts.index(""), column, "the cell is empty")
    return texts


def _running(columns: Columns, table: Table, load: Column) -> tuple[Result, ...]:
    table = table.keeping([bool(text) for text in table.texts(load)])
    so_far: list[int | None] = [None] * len(table)
    with suppress(InputError):  # Cycles so far may be 0, or a remark. They decide nothing.
        so_far = read_lives(columns, table, columns.taken.get(CYCLES.name))
    names = _texts(table, columns.taken.get(SPECIMEN.name))
    rows = zip(roles.read_loads(table, load), so_far, names, strict=True)
    return tuple(Result(value, False, cycles, id=name) for value, cycles, name in rows)
