"""How a specimen was tested and judged, whether the rig loaded it or another machine did."""

from collections.abc import Sequence
from statistics import fmean

from rig.plan.file import Plan
from rig.plan.joint import Joint
from rig.record.campaign import Campaign, Specimen
from rig.record.entries import FailureMode, Findings
from rig.report.wording import UNKNOWN, deviation, figures, fixed, plural, typed
from rig.trial.criteria.criterion import Terms
from rig.trial.criteria.panel import in_words

_COVERED = "The controller's own peak readings stood in."


def frequency_hz(campaign: Campaign, specimen: Specimen) -> float | None:
    if specimen.imported:
        return specimen.imported.frequency_hz
    return specimen.frequency_hz or campaign.plan.conditions(specimen.stage).frequency_hz


def load_ratio(campaign: Campaign, specimen: Specimen) -> float | None:
    """The plan's, or else the one that the recording shows."""
    if not specimen.imported:
        return campaign.plan.conditions(specimen.stage).load_ratio
    peak_kn, trough_kn = specimen.achieved_kn or (0.0, 0.0)
    cyclic = specimen.imported.control != "static"
    return round(trough_kn / peak_kn, 2) if cyclic and peak_kn else None


def loading_in_brief(campaign: Campaign) -> str:
    """Such as "target life 1,000,000 cycles · R = 0.1 · 20 to 30 Hz"."""
    stages = [campaign.plan.conditions(n) for n in range(1, len(campaign.plan.stages) + 1)]
    ratios = [x.load_ratio for x in stages] + [load_ratio(campaign, x) for x in campaign.specimens]
    hertz = [frequency_hz(campaign, x) for x in campaign.specimens] or [stages[0].frequency_hz]
    parts = (
        _spread("target life {} cycles", [x.target_cycles for x in stages], ",.0f"),
        _spread("R = {}", ratios, "g"),
        _spread("{} Hz", hertz, "g"),
    )
    return " · ".join(filter(None, parts))


def loading_in_words(plan: Plan, stage: int) -> str:
    own = plan.conditions(stage)
    by_level = getattr(plan.stages[stage - 1].schedule, "frequencies_hz", None)
    pace = "at each level's frequency" if by_level else _spread("at {} Hz", [own.frequency_hz], "g")
    usual = pace + _spread(" and R = {}", [own.load_ratio], "g")
    if not own.blocks:
        return f"A sine of constant amplitude in force control, {usual}."
    blocks = (
        f"{block.cycles:,} cycles at {block.range_percent:.12g} % of the range"
        + _spread(" and {} Hz", [block.frequency_hz], "g")
        + _spread(" and R = {}", [block.load_ratio], "g")
        for block in own.blocks
    )
    return f"A sine in force control, {usual}, in blocks that repeat: {'; '.join(blocks)}."


def _spread(pattern: str, values: Sequence[float | None], form: str) -> str:
    known = sorted({value for value in values if value is not None})
    ends = dict.fromkeys(format(end, form).replace("-", "−") for end in known[:1] + known[-1:])
    return pattern.format(" to ".join(ends)) if known else ""


def load_range(specimen: Specimen) -> str:
    """Four figures, or the five or six of a level that a plan spells out."""
    load_kn = specimen.load_range_kn
    digits = len(typed(load_kn).replace(".", "").strip("0"))
    return typed(load_kn) if 4 < digits <= 6 and not specimen.imported else figures(load_kn)


def range_error(campaign: Campaign, specimen: Specimen) -> str:
    """The achieved range against the commanded one, both averaged over the specimen's cycles."""
    if specimen.imported or not (achieved := specimen.achieved_kn):
        return UNKNOWN
    loading = campaign.loading(specimen)
    ranges_kn = [block.range_kn for block in loading.blocks]
    commanded_kn = fmean(ranges_kn, loading.cycles_by_block(specimen.cycles))
    return deviation(achieved[0] - achieved[1], commanded_kn)


def loss_of(specimen: Specimen) -> str:
    by_peak = specimen.imported and specimen.imported.control == "stroke"
    return "peak load" if by_peak else "stiffness"


def channel_units(campaign: Campaign, specimen: Specimen) -> dict[str, str]:
    if specimen.imported:
        return specimen.imported.units
    channels = (campaign.bench.get("load_cell") or {}).get("channels")
    return {x["name"]: x.get("unit", "") for x in channels} if isinstance(channels, list) else {}


def joint_in_words(joint: Joint) -> str:
    sheets = (
        f"sheets {joint.t_mm:.12g} and {joint.t2_mm:.12g} mm" if joint.t_mm and joint.t2_mm else ""
    )
    parts = (
        joint.coupon and joint.coupon.replace("-", " ").capitalize(),
        plural(joint.welds, "spot weld"),
        joint.pitch_mm and f"pitch {joint.pitch_mm:.12g} mm",
        joint.width_mm and f"width {joint.width_mm:.12g} mm",
        sheets or (joint.t_mm and f"sheet {joint.t_mm:.12g} mm"),
        joint.d_mm and f"nugget {joint.d_mm:.12g} mm",
        joint.lot and f"lot {joint.lot}",
        joint.weld_schedule and f"welding schedule {joint.weld_schedule}",
    )
    return ", ".join(str(part) for part in parts if part)


def failure_in_words(campaign: Campaign, stage: int, leave_out: str | None = None) -> str:
    joint = campaign.plan.stages[stage - 1].joint
    losses = dict.fromkeys(loss_of(x) for x in campaign.specimens if x.stage == stage)
    loss = " or ".join(losses) or "stiffness"
    terms = Terms(joint, campaign.plan.limits)
    return ", or ".join(in_words(name, terms, loss) for name in joint.criteria if name != leave_out)


def judged_by(campaign: Campaign, specimen: Specimen) -> str:
    """The criterion that a specimen met, or else those that it was held to."""
    joint, broke = campaign.joint(specimen), specimen.broke
    names = (
        (broke.criterion,) if broke and specimen.failure_cycle == broke.cycle else joint.criteria
    )
    terms, loss = Terms(joint, campaign.plan.limits), loss_of(specimen)
    return "; ".join(f"{name.capitalize()}: {in_words(name, terms, loss)}" for name in names)


def unseen_in_words(specimen: Specimen) -> list[str]:
    """Gaps in the load are summed, apart from those that the controller's readings covered."""
    words = [f"No camera watched the {x.face} face." for x in specimen.unseen if x.what == "face"]
    for covered in (False, True):
        if gaps := [x for x in specimen.unseen if x.what == "load" and x.covered == covered]:
            count, seconds = max(1, sum(x.gaps for x in gaps)), sum(x.seconds for x in gaps)
            words.append(
                f"The load went unread in {plural(count, 'gap')}, for {seconds:.2f} s in all, from "
                f"cycle {gaps[0].cycle:,}. "
                + (_COVERED if covered else "An overload then cannot be ruled out.")
            )
    return words + [
        f"The record lacks cycles that the machine ran after cycle {x.cycle:,}."
        for x in specimen.unseen
        if x.what == "cycles"
    ]


def mode_in_words(mode: FailureMode) -> str:
    return mode if mode == "pull-out" else mode.replace("-", " ")


def finding_in_words(found: Findings, camera_crack_mm: float | None = None) -> str:
    if x := found.ruled:
        camera = "saw none of it" if x.camera_mm is None else f"read {fixed(x.camera_mm)} mm"
        place = f"weld {x.weld}, {x.face}, on the frame at cycle {x.cycle:,}"
        return f"{typed(x.length_mm)} mm at {place}; the camera {camera}."
    last = "" if camera_crack_mm is None else f", camera {fixed(camera_crack_mm)} mm"
    parts = (
        found.mode and f"Mode: {mode_in_words(found.mode)}.",
        found.d_mm and f"Nugget {typed(found.d_mm)} mm.",
        found.crack_mm is not None and f"Crack {typed(found.crack_mm)} mm{last}.",
        found.photo and "A photograph.",
        found.note,
    )
    return " ".join(str(part) for part in parts if part) or "Nothing but a withdrawn photograph."
