"""Asks the cameras, and takes their answers into the criteria and the record."""

from dataclasses import replace

from rig.prose import sentence
from rig.record import entries as e
from rig.record.paths import slug, specimen_path
from rig.trial import verdicts, watch
from rig.trial.cracks.sighting import Sighting
from rig.trial.messages import Look, Purpose, Sight
from rig.trial.phases import Phase
from rig.trial.state import Trial
from rig.trial.tick import Tick
from rig.trial.watch import Kept
from vision.cameras.inspection import Inspection

FINAL_VIEWS = 3
NEWS_MM = 0.5
# Frames are kept at each such share of the life or of the pitch, in half of the budget.
MILESTONE = 0.1
# Past so many, a camera that comes and goes shows only in the record's looks.
TOLD_LOSSES = 10


def ask(trial: Trial, purpose: Purpose, tick: Tick) -> Trial:
    seen, moving = trial.watch, trial.drive.steady
    frequency_hz = trial.drive.block.frequency_hz if moving else None
    look = Look(purpose, tick.now_s, seen.looks, frequency_hz, seen.measuring)
    tick.send(look)
    return replace(trial, watch=replace(seen, look=look, looks=seen.looks + 1))


def answer(trial: Trial, tick: Tick) -> Sight | None:
    sight = tick.seen.sight
    return sight if sight and sight.look == trial.watch.look else None


def next_look_cycle(trial: Trial) -> float:
    return watch.next_look_cycle(trial.watch, trial.panel, trial.setup, trial.brief)


def take_reference(trial: Trial, sight: Sight, tick: Tick) -> Trial:
    number = trial.setup.number
    paths = {name: specimen_path(number, f"reference-{slug(name)}.png") for name in sight.frames}
    files = {paths[name]: frame for name, frame in sight.frames.items()}
    tick.record(e.Referenced(specimen=number, frames=paths), files)
    if sight.already_cracked:
        text = (
            f"There seems to be a crack at {watch.name(sight.already_cracked)} before the first "
            "cycle. Look at the specimen, and if it should not be cracked, set it aside with "
            "`rig verdict`."
        )
        tick.note("warning", text)
    return replace(trial, watch=replace(trial.watch, referenced=True, look=None))


def take_in(trial: Trial, sight: Sight, tick: Tick) -> Trial:
    brief, before, purpose = trial.brief, trial.watch, sight.look.purpose
    unknown = dict.fromkeys(brief.faces if before.measuring else (), (None,) * brief.joint.welds)
    inspection = sight.inspection or Inspection(tick.now_s, unknown, problems=(sight.error or "",))
    sighting = _sighting(trial, inspection, sight.look)
    after = replace(
        watch.see(_tell_losses(before, inspection, tick), sighting, brief),
        look=None,
        latest_s=tick.now_s,
        problems=inspection.problems,
        views=(*before.views, sighting) if trial.phase is Phase.LOOKING else before.views,
    )
    # The looks that only keep the dashboard fresh would swamp the record.
    news = after.longest_mm > min(before.longest_mm + NEWS_MM, watch.full_mm(brief))
    if trial.phase is Phase.EXAMINING:
        wanted = trial.recovery.trip is not None or trial.completed
    else:
        wanted = trial.phase is Phase.LOOKING or trial.cycles >= next_look_cycle(trial)
    if not (wanted or news):
        return replace(trial, watch=after)

    panel = trial.panel.take(sighting)
    cracks = watch.crack_history(panel)
    after = replace(after, forecast_cycle=cracks.forecast_cycle if cracks else None)
    unproved = watch.long_but_still(after, trial.setup, brief) if brief.by_crack else []
    trial = replace(trial, panel=panel, watch=after)
    decisive = not trial.completed and bool(unproved or (cracks and cracks.failure))
    condition: e.Condition = purpose if purpose in ("static", "unloaded") else "cycling"
    trial = _keep(trial, sighting, inspection, condition, decisive, tick)
    if trial.phase is Phase.EXAMINING and not decisive:
        return trial  # A trip is judged when all its views are in.
    trial = verdicts.settle(trial, tick)
    if unproved and not trial.completed:
        reason = (
            f"Something as long as a failure appeared at {watch.name(unproved)}, and has not "
            "grown. It may be a fibre, and may hide a crack."
        )
        return verdicts.leave_undecided(trial, reason, tick)
    return trial


def _tell_losses(seen: watch.Watch, inspection: Inspection, tick: Tick) -> watch.Watch:
    blank = {face for face, mm in inspection.lengths_mm.items() if set(mm) == {None}}
    lost = frozenset(blank if inspection.problems else blank & seen.lost_faces)
    if lost == seen.lost_faces or seen.losses >= TOLD_LOSSES:
        return seen
    why = " ".join(map(sentence, inspection.problems))
    for face in sorted(lost - seen.lost_faces):
        tick.note("warning", f"The {face} face cannot be seen. {why}", "camera_fault")
    for face in sorted(back := seen.lost_faces - lost):
        tick.note("info", f"The {face} face is seen again.")
    return replace(seen, lost_faces=lost, losses=seen.losses + bool(back))


def _sighting(trial: Trial, inspection: Inspection, look: Look) -> Sighting:
    """A crack seen half closed tells us nothing, unless it is long enough even so."""
    cycles_since = round((trial.now_s - inspection.taken_s) * (look.frequency_hz or 0.0))
    cycle = max(trial.watch.kept.cycle or 0, trial.cycles - max(0, cycles_since))
    is_open = inspection.saw_open and look.purpose != "unloaded"
    least_mm = 0.0 if is_open else watch.full_mm(trial.brief)
    lengths_mm = {
        face: tuple(None if mm is None or mm < least_mm else round(mm, 2) for mm in lengths)
        for face, lengths in inspection.lengths_mm.items()
    }
    return Sighting(
        cycle, lengths_mm, inspection.sources, inspection.tolerances_mm, inspection.doubts
    )


def sighting_of(entry: e.Inspected) -> Sighting:
    return Sighting(entry.cycle, entry.lengths_mm, entry.sources, entry.tolerances_mm, entry.doubts)


def _keep(
    trial: Trial,
    sighting: Sighting,
    inspection: Inspection,
    condition: e.Condition,
    decisive: bool,
    tick: Tick,
) -> Trial:
    """Record the sighting, with its frames if they are worth their space."""
    before, number = trial.watch.kept, trial.setup.number
    frames: dict[str, e.Frame] = {}
    files: dict[str, bytes] = {}
    if pictured := decisive or _worth_keeping(trial):
        for camera, picture in inspection.pictures.items():
            stem = specimen_path(number, f"{before.looks + 1:04d}-{slug(camera)}")
            frames[camera] = frame = e.Frame(
                original=f"{stem}.jpg", annotated=f"{stem}-drawn.jpg", px_per_mm=picture.px_per_mm
            )
            files |= {frame.original: picture.original, frame.annotated: picture.annotated}
    entry = e.Inspected(
        specimen=number,
        cycle=sighting.cycle,
        condition=condition,
        lengths_mm=dict(sighting.lengths_mm),
        frames=frames,
        sources=dict(sighting.sources),
        tolerances_mm=dict(sighting.tolerances_mm),
        doubts=dict(sighting.doubts),
    )
    tick.record(entry, files)
    kept = Kept(
        looks=before.looks + 1,
        cycle=sighting.cycle,
        change=trial.panel.change,
        frame_bytes=before.frame_bytes + sum(map(len, files.values())),
        pictured=(sighting.cycle, trial.watch.longest_mm) if pictured else before.pictured,
    )
    return replace(trial, watch=replace(trial.watch, kept=kept))


def _worth_keeping(trial: Trial) -> bool:
    seen, brief = trial.watch, trial.brief
    kept, full_mm = seen.kept, watch.full_mm(brief)
    at_goal = trial.phase is Phase.LOOKING and trial.cycles >= trial.goal_cycles
    final = at_goal or trial.phase is Phase.EXAMINING
    last_view = seen.looks == views_wanted(trial)
    if final and last_view and not (at_goal and trial.recovery.trouble):
        return True  # Every verdict has a frame behind it, whatever the budget.
    if final or seen.longest_mm >= full_mm:
        return kept.frame_bytes < brief.frame_budget_bytes
    life = watch.expected_life_cycles(brief, trial.cycles, 0.0)
    milestone = kept.pictured is None or (
        trial.cycles - kept.pictured[0] >= MILESTONE * life
        or seen.longest_mm - kept.pictured[1] >= MILESTONE * full_mm
    )
    return milestone and kept.frame_bytes < brief.frame_budget_bytes / 2


def views_wanted(trial: Trial) -> int:
    """Behind a verdict. Cameras that are only evidence give one."""
    return FINAL_VIEWS if trial.brief.by_crack else min(1, len(trial.brief.faces))
