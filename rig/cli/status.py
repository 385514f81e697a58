"""Prints a campaign's status for a person."""

from collections.abc import Sequence
from itertools import chain, repeat
from typing import Any

from rig.campaign.account import present_account
from rig.campaign.sources import named, source_warnings, sources_by_columns
from rig.campaign.status import latest_stage, summary
from rig.cli.output import print_json
from rig.record.campaign import Campaign
from rig.report.wording import stages_name
from rig.tables.usage import Usage


def print_status(campaign: Campaign, as_json: bool, true_lives: Sequence[int | None] = ()) -> None:
    told, status = present_account(campaign), summary(campaign)
    if as_json:
        print_json(status)
        return
    origin = ", on a simulated bench" * status["simulated"] + ", imported" * status["imported"]
    state = status["state"] if campaign.imported else told.situation
    print(f"{status['name']}{origin}: {state}.", *told.lines(), sep="\n")
    if status["specimens"]:
        print(f"\n{_table(status['specimens'], true_lives)}\n")
    for specimen in status["specimens"]:
        if specimen["outcome"] == "undecided" and specimen["reason"] not in told.happened:
            print(f"{specimen['id']} is undecided: {specimen['reason']}")
    estimate = status["estimate"]
    stages = stages_name(estimate["stages"] or [latest_stage(campaign)])
    of_stage = f" ({stages})" if len(campaign.plan.stages) > 1 else ""
    if estimate["mean"] is None:
        print(f"Estimate: none yet{of_stage}")
    else:
        sd = "unknown" if estimate["sd"] is None else f"{estimate['sd']:.4f} kN"
        interval = estimate["mean_interval"]
        within = f" (95 %: {interval[0]:.4f} to {interval[1]:.4f})" if interval else ""
        middle = "median strength at the target life" if status["curve"] else "mean"
        print(f"Estimate: {middle} {estimate['mean']:.4f} kN{within}, SD {sd}{of_stage}")
    if curve := status["curve"]:
        knee = f", knee at {curve['knee_cycles']:,.0f} cycles" if curve["knee_cycles"] else ""
        print(
            f"Curve:    slope {curve['slope']:.2f}, SD of log10 life {curve['sd_log10']:.3f}{knee}"
        )
    for warning in estimate["warnings"]:
        print(f"          {warning}")


def print_sources(campaign: Campaign) -> None:
    """Which columns an import took, and its warnings."""
    for same in sources_by_columns(campaign):
        print(Usage(named(same), same[0].columns, same[0].unused_columns).describe())
    for warning in source_warnings(campaign):
        print(f"Warning: {warning}")
    print()


def _table(specimens: Sequence[dict[str, Any]], true_lives: Sequence[int | None]) -> str:
    """Laid out by hand, as Rich takes half a second over 300 rows."""
    width = max(len("Specimen"), *(len(specimen["id"]) for specimen in specimens))
    life_width = 13 if true_lives else 0
    layout = f"{{:{width}}}  {{:>5}}  {{:>9}}  {{:9}}  {{:>11}}  {{:>11}}{{:>{life_width}}}  {{}}"
    headings = ("Specimen", "Stage", "Range, kN", "Verdict", "Cycles run", "Failed at")
    rows: list[tuple[object, ...]] = [(*headings, "True life" * bool(true_lives), "")]
    for specimen, life in zip(specimens, chain(true_lives, repeat(None)), strict=False):
        notes = {
            f"by {specimen['criterion']}": specimen["failure_cycle"] is not None,
            "retest": specimen["retest_of"],
            "lead-in": specimen["lead_in"],
            "load out of tolerance": specimen["out_of_tolerance"],
            f"up to {specimen['uncertain_cycles']:,} cycles more": specimen["uncertain_cycles"],
        }
        counts = (specimen["cycles"], specimen["failure_cycle"], life)
        rows.append(
            (
                specimen["id"],
                specimen["stage"],
                f"{specimen['load_range_kn']:.3f}",
                specimen["outcome"] or "",
                *("" if count is None else f"{count:,.0f}" for count in counts),
                ", ".join(note for note, applies in notes.items() if applies),
            )
        )
    return "\n".join(layout.format(*row).rstrip() for row in rows)
