"""An analysis or a comparison as a person reads it in a terminal."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from rig.cli.figures import figure, print_table, say, span
from rig.cli.output import warn

if TYPE_CHECKING:
    from rig.campaign.inputs import Input
    from rig.stats.analysis import Analysis
    from rig.stats.estimate import Estimate
    from rig.stats.groups import Comparison
    from rig.stats.sn import SNCurve

_METHODS = {
    "staircase": "staircase (Dixon-Mood)",
    "probit": "probit (maximum likelihood)",
    "probit-ls": "probit (least squares)",
    "adaptive": "adaptive (from the lives)",
}
_DETAILS = {
    "convergence_factor": "convergence factor",
    "g": "G",
    "h": "H",
    "slope": "probit slope",
    "pearson_chi2": "chi-squared",
    "degrees_of_freedom": "degrees of freedom",
    "fit_p_value": "p",
    "life_slope": "slope of log life on log load",
    "mean_log10": "mean of log10 strength",
    "sd_log10": "SD of log10 strength",
}
# These say nothing about the fit of single specimens.
_OF_GROUPS = ("pearson_chi2", "degrees_of_freedom")


def show(inputs: Sequence["Input"], found: "Analysis | Comparison", report: Path | None) -> None:
    from rig.stats.groups import Comparison

    title = " + ".join(str(each.path) for each in inputs)
    if isinstance(found, Comparison):
        _show_comparison(title, found)
    else:
        _show_figures(title, found)
    for line in dict.fromkeys(line for each in inputs for line in _reading(each)):
        say(line)
    warn(found.warnings)
    say(f"Report: {report}" if report else "")


def _show_comparison(title: str, comparison: "Comparison") -> None:
    from rig.report.comparing import side_by_side

    for name, analysis in comparison.groups.items():
        _show_figures(f"{title}, {comparison.column} {name}", analysis)
        warn([f"{name}: {warning}" for warning in analysis.warnings])
        say("")
    compared = side_by_side(comparison)
    for each in filter(None, [compared, compared.at_finite_life]):
        life = f" at {each.first.target_cycles:,} cycles" if each.first.target_cycles else ""
        print_table(
            [f"Strength{life}", "Ratio", "95 % interval"],
            [[f"{r.of} / {r.to}", figure(r.ratio), span(r.interval)] for r in each.ratios],
        )
        for ratio in each.ratios:
            say(ratio.sentence)
        say("")


def _reading(source: "Input") -> list[str]:
    if source.usage:
        sheet = f" of sheet {source.data.sheet!r}" if source.data.sheet else ""
        column = f"Loads are as in column {source.data.load_column!r}{sheet}."
        return [column, source.usage.describe()]
    lines = ["Loads are ranges on the whole joint."]
    if percent := source.read_again_percent:
        lines.append(f"Read again at a loss of {percent:g} %. The record is unchanged.")
    return lines


def _show_figures(title: str, analysis: "Analysis") -> None:
    if analysis.estimate:
        _show_estimate(title, analysis.estimate, analysis.unit)
    elif analysis.curve:
        _show_curve(title, analysis.curve)
    else:
        say(f"{title}: no S-N curve")
    unit = f" {analysis.unit}" if analysis.unit else ""
    life = f" {analysis.target_cycles:,} cycles" if analysis.target_cycles else ""
    if analysis.curve and analysis.mean is not None:
        interval = span(analysis.mean_interval)
        say(f"Median strength at{life}: {figure(analysis.mean)}{unit} (95 %: {interval})")
    if analysis.load_at_survival is not None:
        design = analysis.design_load
        say(
            f"Design load: {'none above zero' if design is None else figure(design) + unit} "
            f"({100 * analysis.survival:g} % survive{life}, with {100 * analysis.confidence:g} % "
            f"confidence; best estimate {figure(analysis.load_at_survival)}{unit})"
        )
    elif analysis.curve:
        say("For a strength and a design load, give the life with --target-cycles.")
    if analysis.inferred:
        say(analysis.inferred)
    if left_out := sum(result.lead_in for result in analysis.results):
        say(f"The lead-in of {left_out} was left out.")


def _show_estimate(title: str, estimate: "Estimate", unit: str) -> None:
    say(
        f"{title}: {_METHODS[estimate.method]}, {estimate.specimens} specimens, "
        f"{estimate.distribution} strength"
    )
    unit = f", {unit}" if unit else ""
    print_table(
        ["", f"Mean{unit}", f"SD{unit}"],
        [
            ["Estimate", figure(estimate.mean), figure(estimate.sd, 3)],
            ["95 % interval", span(estimate.mean_interval), span(estimate.sd_interval, 3)],
            *(
                [f"Classical: {c.label}", span(c.mean_interval), span(c.sd_interval, 3)]
                for c in estimate.classical
            ),
        ],
    )
    grouped = estimate.details.get("fit_p_value") is not None
    details = ", ".join(
        f"{label} {value:.4g}"
        for key, label in _DETAILS.items()
        if (value := estimate.details.get(key)) is not None and (grouped or key not in _OF_GROUPS)
    )
    if details:
        say(details[0].upper() + details[1:])


def _show_curve(title: str, curve: "SNCurve") -> None:
    from rig.stats.knee import KneeCurve

    shape, of_knee = "S-N curve", []
    if isinstance(curve, KneeCurve):
        shape = "S-N curve with a knee"
        of_knee = [
            ["Knee, cycles", figure(curve.knee_cycles, 3), span(curve.knee_interval, 3)],
            ["Fatigue limit", figure(curve.fatigue_limit), span(curve.fatigue_limit_interval)],
            ["SD of log10 fatigue limit", figure(curve.limit_sd_log10, 3), ""],
        ]
    say(
        f"{title}: {shape}, {curve.specimens} specimens, of which {curve.runouts} unbroken, "
        f"{curve.scatter} lives"
    )
    plain = curve.details["failures_only_slope"]
    print_table(
        ["", "Estimate", "95 % interval"],
        [
            ["Slope of log life on log load", figure(curve.slope), span(curve.slope_interval)],
            ["Log10 life at a load of 1", figure(curve.intercept_log10), ""],
            ["SD of log10 life", figure(curve.sd_log10, 3), span(curve.sd_log10_interval, 3)],
            *of_knee,
            *([["Classical: slope of the breaks alone", figure(plain), ""]] * (curve.runouts > 0)),
        ],
    )
    low, high = curve.load_span
    print_table(
        ["Load", "Median life", "Its 95 % band", "90 % survive"],
        [
            [
                figure(load),
                figure(curve.life_at(load), 3),
                span(curve.life_interval(load), 3),
                figure(curve.life_at(load, 0.9), 3),
            ]
            for load in (high, math.sqrt(low * high), low)
        ],
    )
