"""`rig next`: the next load, for a machine that someone else drives."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli import analysis_options as opt
from rig.cli import numbers, table_options
from rig.cli.figures import say
from rig.cli.options import ANALYZE, Json
from rig.cli.output import print_json, warn

if TYPE_CHECKING:
    from rig.schedule.advice import Advice
    from rig.tables.usage import Usage

app = typer.Typer()


@app.command(
    "next",
    rich_help_panel=ANALYZE,
    epilog="Example: rig next examples/results/staircase.csv --start 0.756 --step 0.027",
)
def advise(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Tables of results: CSV, TSV or xlsx.")
    ],
    method: Annotated[
        opt.ScheduleMethod,
        typer.Option(metavar="METHOD", help="staircase, probit, neyer, adaptive or sn."),
    ] = opt.ScheduleMethod.STAIRCASE,
    start: Annotated[
        float | None,
        numbers.load_option(
            "A guess of the mean, or sn's first load. By default, the first row's."
        ),
    ] = None,
    step: Annotated[
        float | None, numbers.load_option("A guess of the SD: a staircase's step.")
    ] = None,
    mean_min: Annotated[
        float | None, numbers.load_option("neyer: the lowest likely mean.", numbers.zero_or_more)
    ] = None,
    mean_max: Annotated[
        float | None, numbers.load_option("neyer: the highest likely mean.")
    ] = None,
    sd_guess: Annotated[float | None, numbers.load_option("neyer: a guess of the SD.")] = None,
    target_cycles: opt.TargetCycles = None,
    run_on_cycles: Annotated[
        int | None,
        numbers.cycles_option(
            "adaptive: how far survivors run. By default, the longest life so far."
        ),
    ] = None,
    coarse_steps: Annotated[
        int | None,
        typer.Option(
            min=1, max=10, metavar="N", help="staircase: steps at once until the first turnaround."
        ),
    ] = None,
    group_size: Annotated[
        int | None,
        typer.Option(min=1, metavar="N", help="probit: a group near the mean; 10 by default."),
    ] = None,
    levels: Annotated[str | None, numbers.list_option("sn: the loads to test at.")] = None,
    replicates: Annotated[
        str | None,
        numbers.list_option("sn: specimens at every level, or at each; 1 by default.", "N"),
    ] = None,
    frequencies: Annotated[str | None, numbers.list_option("sn: each level's, in Hz.")] = None,
    life_range: Annotated[
        str | None,
        typer.Option(metavar="N,N", help="sn without --levels: the shortest and longest life."),
    ] = None,
    running: Annotated[
        str | None,
        numbers.list_option("The loads of specimens still running, if the file lacks them."),
    ] = None,
    distribution: Annotated[
        opt.StrengthDistribution,
        typer.Option(metavar="NAME", help="normal, or lognormal: a staircase in equal ratios."),
    ] = opt.StrengthDistribution.NORMAL,
    precision: Annotated[
        float | None, numbers.load_option("Stop once the mean's 95 % interval is within ± this.")
    ] = None,
    resolution: Annotated[float | None, numbers.load_option("Give only multiples of this.")] = None,
    max_load: Annotated[float | None, numbers.load_option("Give no load above this.")] = None,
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
    """Give the next load to test, from the results so far. A header alone means none yet."""
    from rig.schedule.advice import next_load
    from rig.tables.results import read_results

    columns = table_options.chosen_columns(
        column, load=load_column, outcome=outcome_column, cycles=cycles_column
    )
    # Every file is read before anything is printed, so that output lines match the files.
    tables = [
        read_results(
            path,
            target_cycles=target_cycles,
            sheet=sheet,
            decimal=decimal.value if decimal else None,
            encoding=encoding,
            columns=columns,
            ignore=ignore or (),
            failure_is=failure_is,
            where=where or (),
        )
        for path in files
    ]
    each = numbers.counts(replicates, "--replicates") if replicates else None
    answers = [
        next_load(
            data,
            method.value,
            start=start,
            step=step,
            mean_min=mean_min,
            mean_max=mean_max,
            sd_guess=sd_guess,
            run_on_cycles=run_on_cycles,
            coarse_steps=coarse_steps,
            group_size=group_size,
            distribution=distribution.value,
            precision=precision,
            resolution=resolution,
            max_load=max_load,
            levels=numbers.loads(levels, "--levels") if levels else None,
            replicates=each[0] if each and len(each) == 1 else each,
            frequencies=numbers.positives(frequencies, "--frequencies") if frequencies else None,
            life_range=numbers.counts(life_range, "--life-range") if life_range else None,
            running=numbers.loads(running, "--running") if running else (),
        )
        for data in tables
    ]
    for path, data, advice in zip(files, tables, answers, strict=True):
        if as_json:
            print_json({"file": str(path), **vars(advice), **data.usage.to_json()})
        else:
            _show(path, advice, data.usage)


def _show(path: Path, advice: "Advice", usage: "Usage") -> None:
    if advice.load is None:
        say(f"{path}: stop, because {advice.stop_reason}.")
    else:
        unit = f" {advice.unit}" if advice.unit else ""
        run_on = f", for up to {advice.run_on_cycles:,} cycles" if advice.run_on_cycles else ""
        frequency = f" and {advice.frequency_hz:g} Hz" if advice.frequency_hz else ""
        number = advice.specimens + advice.running + 1
        beside = f", beside the {advice.running} still running" if advice.running else ""
        say(f"{path}: test specimen {number} at {advice.load:.6g}{unit}{frequency}{run_on}{beside}")
    say(usage.describe())
    warn(advice.warnings)
