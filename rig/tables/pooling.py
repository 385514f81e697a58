"""Results from several inputs as one set, where they can be told to belong together."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations

from rig.errors import InputError
from rig.stats.results import ResultSet
from rig.tables.selection import comparable


def pool(sets: Sequence[ResultSet]) -> ResultSet:
    """One after another. A group is spelled as in the first input that has it."""
    source = " + ".join(each.source for each in sets)
    _refuse_unlike(source, sets)
    _refuse_copies(sets)
    spellings: dict[str, str] = {}
    results = tuple(
        replace(result, group=spellings.setdefault(comparable(result.group), result.group))
        for each in sets
        for result in each.results
    )
    units = {each.unit for each in sets}
    columns = list(dict.fromkeys(each.load_column for each in sets))
    warnings = [f"{each.source}: {warning}" for each in sets for warning in each.warnings]
    if len(columns) > 1 or len(units) > 1:
        named = "; ".join(
            f"{each.load_column!r} of {each.source}, in {each.unit or 'no stated unit'}"
            for each in sets
        )
        warnings.append(
            f"Check that these loads are alike, in one unit and all ranges, say: {named}."
        )
    return ResultSet(
        results,
        source,
        unit=max(units),
        layout=sets[0].layout,
        listed_loads=tuple(sorted({load for each in sets for load in each.listed_loads})),
        target_cycles=next(filter(None, (each.target_cycles for each in sets)), None),
        marks_lead_in=any(each.marks_lead_in for each in sets),
        has_outcomes=sets[0].has_outcomes,
        outcomes_inferred=sets[0].outcomes_inferred,
        load_column=columns[0] if len(columns) == 1 else None,
        warnings=tuple(warnings),
        group_column=sets[0].group_column,
    )


def _refuse_unlike(source: str, sets: Sequence[ResultSet]) -> None:
    if len(units := {each.unit for each in sets if each.unit}) > 1:
        raise InputError(f"{source}: the loads mix {' and '.join(sorted(units))}; use one")
    if len({each.target_cycles for each in sets if each.target_cycles}) > 1:
        raise InputError(f"{source}: the target lives differ; give --target-cycles")
    layouts = {(each.layout, each.has_outcomes, each.outcomes_inferred) for each in sets}
    if len(layouts) > 1 or sets[0].layout == "one outcome":
        raise InputError(
            f"{source}: to be pooled, every input needs a row and an outcome for each specimen, "
            "or else every input needs the counts of both outcomes"
        )


def _refuse_copies(sets: Sequence[ResultSet]) -> None:
    """A campaign beside its own export would count twice, and narrow every interval."""
    breaks = [
        Counter((r.id, r.load, r.cycles) for r in each.results if r.has_broken and r.cycles)
        for each in sets
    ]
    for (one, few), (other, many) in permutations(zip(sets, breaks, strict=True), 2):
        if few and few <= many:
            raise InputError(
                f"{one.source}: its specimens are in {other.source} too; give only one of them"
            )
