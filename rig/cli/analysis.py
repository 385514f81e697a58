"""`rig analyze`: the strength or the S-N curve that a table of results, or a campaign, shows."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from rig.cli import analysis_options as opt
from rig.cli import numbers, table_options
from rig.cli.options import ANALYZE, Json
from rig.cli.output import print_json
from rig.cli.results import ReadAgain
from rig.errors import InputError
from rig.files.output import PAGE, check_outputs, require_suffix

if TYPE_CHECKING:
    from rig.campaign.inputs import Input
    from rig.stats.analysis import Analysis
    from rig.stats.groups import Comparison

app = typer.Typer()


@app.command(
    rich_help_panel=ANALYZE,
    epilog="Example: rig analyze examples/results/staircase.csv --method staircase",
)
def analyze(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="Tables of results (CSV, TSV or xlsx), or campaigns' folders."
        ),
    ],
    method: Annotated[
        opt.AnalysisMethod | None,
        typer.Option(
            metavar="METHOD",
            help="staircase (Dixon-Mood), probit (maximum likelihood, for Neyer's tests too), "
            "probit-ls (least squares), adaptive (from the lives), sn (a straight S-N line) or "
            "sn-knee (an S-N curve with a fatigue limit). By default staircase, or a "
            "campaign's own.",
        ),
    ] = None,
    target_cycles: opt.TargetCycles = None,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN",
            help="Compare this column's groups, each with the first. A campaign has material, "
            "lot, weld_schedule, coupon, stage and campaign. The inputs are pooled, unless each "
            "has several groups of its own.",
        ),
    ] = None,
    pool: Annotated[
        bool, typer.Option("--pool", help="Take all the inputs as one set of results.")
    ] = False,
    distribution: Annotated[
        opt.AnyDistribution | None,
        typer.Option(
            metavar="NAME",
            help="Of strength: normal (default) or lognormal. Of sn lives: lognormal (default) or "
            "weibull.",
        ),
    ] = None,
    survival: Annotated[
        float, numbers.fraction_option("The share that survives the design load.")
    ] = 0.9,
    confidence: Annotated[float, numbers.fraction_option("The design load's confidence.")] = 0.95,
    skip_lead_in: Annotated[
        bool,
        typer.Option(
            "--skip-lead-in",
            help="Leave out the rows marked lead_in, or else those before the first turnaround.",
        ),
    ] = False,
    step: Annotated[
        float | None,
        numbers.load_option("The step, where the counts of one outcome do not show it."),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write an HTML report to sign.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="The report's title.")] = None,
    stiffness_loss_percent: ReadAgain = None,
    as_json: Json = False,
    sheet: table_options.Sheet = None,
    decimal: table_options.Decimal = None,
    encoding: table_options.Encoding = None,
    load_column: table_options.LoadColumn = None,
    outcome_column: table_options.OutcomeColumn = None,
    cycles_column: table_options.CyclesColumn = None,
    column: table_options.Columns = None,
    ignore: table_options.Ignore = None,
    failure_is: table_options.FailureIs = None,
    where: table_options.Where = None,
) -> None:
    """Estimate or compare fatigue strengths, or S-N curves, from tables and campaigns."""
    from rig.campaign.inputs import read_input, refuse_idle_flags
    from rig.cli.analysis_text import show

    if not 0.5 <= confidence <= 0.999:
        raise typer.BadParameter("it must be from 0.5 to 0.999", param_hint="--confidence")
    if title and report is None:
        raise typer.BadParameter("it needs --report", param_hint="--title")
    require_suffix(report, *PAGE)
    check_outputs([report], files)
    reading: dict[str, Any] = {
        "sheet": sheet,
        "decimal": decimal and decimal.value,
        "encoding": encoding,
        "columns": table_options.chosen_columns(
            column, load=load_column, outcome=outcome_column, cycles=cycles_column
        ),
        "ignore": ignore or (),
        "failure_is": failure_is,
    }
    chosen: dict[str, Any] = {"survival": survival, "confidence": confidence, "step": step}
    chosen |= {"skip_lead_in": True} if skip_lead_in else {}
    chosen |= {"method": method.value} if method else {}
    chosen |= {"distribution": distribution.value} if distribution else {}
    refuse_idle_flags(files, reading, stiffness_loss_percent)
    inputs = [
        read_input(path, reading, where or (), by, target_cycles, stiffness_loss_percent)
        for path in files
    ]
    # An input with one group can be compared only with the others.
    together = pool or (by and any(len(each.groups) < 2 for each in inputs))
    batches = [inputs] if together else [[each] for each in inputs]
    if report is not None and len(batches) > 1:
        raise typer.BadParameter(
            "a report describes one analysis; give one input, compare them with --by (as in "
            "--by material), or take them as one with --pool",
            param_hint="--report",
        )
    findings = [_analyze(batch, chosen) for batch in batches]
    if report is not None:
        from rig.report.results import write_results_report

        write_results_report(report, inputs, findings[0], title)
    for batch, found in zip(batches, findings, strict=True):
        if as_json:
            print_json(_to_json(batch, found))
        else:
            show(batch, found, report)
    if by and len(batches) > 1 and not as_json:
        print("Each input was compared by itself. To take them together, add --pool.")


def _analyze(inputs: Sequence["Input"], chosen: dict[str, Any]) -> "Analysis | Comparison":
    """Campaigns are analyzed as they analyze themselves, but for the options that were `chosen`."""
    from rig.campaign.result_set import own_method
    from rig.stats import analysis, groups
    from rig.tables.pooling import pool

    data, own = inputs[0].data, dict[str, Any]()
    if len(inputs) > 1:
        from rig.report.comparing import mixed_joints, unlike_tests

        data = pool([each.data for each in inputs])
        unlike = unlike_tests(inputs) + mixed_joints(inputs, data.group_column)
        data = replace(data, warnings=data.warnings + unlike)
        unmarked = [each.path for each in inputs if not each.data.marks_lead_in]
        if "skip_lead_in" in chosen and data.marks_lead_in and unmarked:
            raise InputError(f"{unmarked[0]}: add a lead_in column, as the other inputs have one")
    if stages := [(each.campaign, n) for each in inputs if each.campaign for n in each.stages]:
        own["skip_lead_in"] = True
        if "method" not in chosen:
            own["method"], own["distribution"] = own_method(stages)
    if data.group_column:
        return groups.compare_groups(data, **own | chosen)
    return analysis.analyze(data, **own | chosen)


def _to_json(inputs: Sequence["Input"], found: "Analysis | Comparison") -> dict[str, Any]:
    sources = [{"file": str(x.path), **(x.usage.to_json() if x.usage else {})} for x in inputs]
    if len(sources) == 1:
        return sources[0] | found.to_json()
    named = " + ".join(str(each.path) for each in inputs)
    return {"file": named, "inputs": sources, **found.to_json()}
