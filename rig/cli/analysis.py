"""`rig analyze`: the strength or the S-N curve that a table of results, or a campaign, shows."""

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
    from rig.stats.results import ResultSet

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
        typer.Option(metavar="COLUMN", help="Compare this column's groups, each with the first."),
    ] = None,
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
        Path | None, typer.Option(metavar="FILE", help="Also write an HTML report with charts.")
    ] = None,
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
    """Estimate fatigue strength, or an S-N curve, from tables of results."""
    from rig.cli.analysis_text import show_analysis, show_comparison
    from rig.stats import analysis, groups
    from rig.tables.results import read_results

    if not 0.5 <= confidence <= 0.999:
        raise typer.BadParameter("it must be from 0.5 to 0.999", param_hint="--confidence")
    if report is not None:
        _check_report(report, files)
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
    analyses: list[analysis.Analysis | groups.Comparison] = []
    usages = []
    for path in files:
        if path.is_dir():
            usage = None
            data, own = _read_campaign(
                path, reading, where or [], by, target_cycles, method, stiffness_loss_percent
            )
        elif stiffness_loss_percent is not None:
            raise InputError(f"{path}: --stiffness-loss-percent is for a campaign's folder")
        else:
            table = read_results(
                path, **reading, where=where or (), by=by, target_cycles=target_cycles
            )
            data, usage, own = table, table.usage, {}
        options = own | chosen
        analyses.append(
            groups.compare_groups(data, **options) if by else analysis.analyze(data, **options)
        )
        usages.append(usage)
    if report is not None:
        from rig.report.results import write_results_report

        write_results_report(report, files[0], analyses[0])
    for path, usage, result in zip(files, usages, analyses, strict=True):
        if as_json:
            print_json(
                {"file": str(path), **result.to_json(), **(usage.to_json() if usage else {})}
            )
        elif isinstance(result, groups.Comparison):
            show_comparison(path, result, usage, report)
        else:
            show_analysis(path, result, usage, report)


def _read_campaign(
    folder: Path,
    reading: dict[str, Any],
    where: list[str],
    by: str | None,
    target_cycles: int | None,
    method: str | None,
    loss_percent: float | None,
) -> tuple["ResultSet", dict[str, Any]]:
    """Its results, and the options that analyze them as the campaign itself does."""
    from rig.campaign.read_again import read_again
    from rig.campaign.result_set import chosen_stages, own_method, result_set

    campaign = read_again(folder, loss_percent)
    if any(reading.values()):
        raise InputError(f"{folder}: a campaign has no sheets or columns to choose")
    stages = chosen_stages(campaign, where, by)
    options: dict[str, Any] = {"skip_lead_in": True}
    if method is None:
        options["method"], options["distribution"] = own_method(campaign, stages)
    return result_set(campaign, stages, by is not None, target_cycles), options


def _check_report(report: Path, files: list[Path]) -> None:
    if len(files) > 1:
        raise typer.BadParameter("a report describes one file", param_hint="--report")
    require_suffix(report, *PAGE)
    check_outputs([report], files)
