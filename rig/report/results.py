"""The report on an analysis or a comparison, with the same charts as a campaign's."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from rig.campaign.inputs import Input
from rig.files.output import write_whole
from rig.report.comparing import side_by_side, strength_of
from rig.report.conditions import failure_in_words
from rig.report.deviations import Deviations, find_deviations
from rig.report.pages import render
from rig.stats.analysis import Analysis
from rig.stats.groups import Comparison
from rig.stats.results import tally


def write_results_report(
    path: Path, inputs: Sequence[Input], found: Analysis | Comparison, title: str | None = None
) -> Path:
    analyses = found.groups if isinstance(found, Comparison) else {"": found}
    criteria = (failure_in_words(x.campaign, n) for x in inputs if x.campaign for n in x.stages)
    html = render(
        "results.html",
        title=title or _title(inputs, found),
        found=found,
        compared=side_by_side(found) if isinstance(found, Comparison) else None,
        analyses=analyses,
        strengths={name: strength_of(analysis) for name, analysis in analyses.items()},
        tally=tally,
        inputs=inputs,
        criteria=list(dict.fromkeys(criteria)),
        campaigns=[(each, deviations) for each in inputs if (deviations := _deviations(each))],
        unsettled=[x.id for each in inputs for x in each.specimens if x.outcome == "undecided"],
        written=datetime.now(UTC),
    )
    return write_whole(path, html)


def _title(inputs: Sequence[Input], found: Analysis | Comparison) -> str:
    if isinstance(found, Comparison):
        return f"Fatigue strength by {found.column}: {', '.join(found.groups)}"
    return " + ".join(each.path.resolve().name for each in inputs)


def _deviations(source: Input) -> Deviations | None:
    """A campaign's, less the verdicts in stages that were not chosen."""
    if source.campaign is None:
        return None
    found = find_deviations(source.campaign)
    return replace(
        found,
        excluded=[x for x in found.excluded if x.stage in source.stages],
        overruled=[x for x in found.overruled if x[0].stage in source.stages],
    )
