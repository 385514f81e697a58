"""Makes a campaign's folder from recordings, one specimen to a file."""

import tempfile
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

from rig.campaign.status import summary
from rig.errors import InputError
from rig.files.output import require_folder
from rig.files.toml import validate
from rig.importing.specimen import Judged, judge_recording
from rig.plan.file import Limits, Plan
from rig.plan.joint import CriterionName, Joint
from rig.record import entries as e
from rig.record.database import RECORD_FILE
from rig.record.reader import read_campaign
from rig.record.writer import Writer, create_record
from rig.tables.recordings.options import Reading
from rig.trial.criteria.baseline import Control
from rig.trial.criteria.criterion import Terms
from rig.trial.criteria.panel import Panel

MOST_FILES = 1000
USUAL_CRITERION = "separation"
CONTROLS: dict[str | None, Control | None] = {
    None: None,
    "load": "load",
    "strain": "stroke",
    "stroke": "stroke",
}


def import_recordings(
    files: Sequence[Path | str],
    out: Path | str,
    target_cycles: int,
    *,
    criterion: str | Sequence[str] | None = None,
    stiffness_loss_percent: float | None = None,
    extra_stroke_mm: float | None = None,
    overload_percent: float | None = None,
    limits: Mapping[str, float] | None = None,
    control: str | None = None,
    name: str | None = None,
    material: str = "",
    progress: Callable[[int, int], None] | None = None,
    **reading: Any,
) -> dict[str, Any]:
    """As `rig import`, and gives what `rig status --json` prints.

    `limits` takes any key of a plan's `[limits]`.
    `reading` takes the flags that say how to read the files, such as `load_column="Force"`.
    Nothing is written unless every file can be read.
    """
    named = [files] if isinstance(files, str | Path) else files
    paths = [path for each in named for path in _matching(Path(each))]
    folder, how = Path(out), Reading(**reading)
    _refuse(paths, folder, control)
    flags = {
        "stiffness_loss_percent": stiffness_loss_percent,
        "extra_stroke_mm": extra_stroke_mm,
        "overload_percent": overload_percent,
    }
    limits = {**(limits or {}), **{key: x for key, x in flags.items() if x is not None}}
    stage = {
        "name": "Imported",
        "joint": {"welds": 1, "criterion": _criteria(criterion, limits)},
        "schedule": {"method": "sn", "specimens": len(paths)},
    }
    planned = {
        "name": name or folder.resolve().name,
        "material": material,
        "target_cycles": target_cycles,
        # We loaded nothing, so there was no limit. The plan must have one.
        "limits": {"max_load_kn": 1e6, **limits},
        "stages": [stage],
    }
    plan = validate(planned, Plan, "the import")
    terms, judged = Terms(plan.stages[0].joint, plan.limits), []
    for number, path in enumerate(paths, 1):
        judged.append(
            judge_recording(path, number, terms, plan.target_cycles, how, CONTROLS[control])
        )
        if progress:
            progress(number, len(paths))
    _refuse_copies(paths, judged)
    _write(folder, plan, _entries(plan, _ids(paths), judged))
    return summary(read_campaign(folder))


def _matching(path: Path) -> list[Path]:
    """A pattern such as `logs/*.csv` gives its files by name, where no shell has expanded it."""
    return (
        [path]
        if path.exists()
        else sorted(path.parent.glob(path.name.replace("**", "*"))) or [path]
    )


def _refuse(paths: Sequence[Path], folder: Path, control: str | None) -> None:
    if not 1 <= len(paths) <= MOST_FILES:
        raise InputError(
            f"a campaign takes from 1 to {MOST_FILES:,} recordings, not {len(paths):,}"
        )
    if control not in CONTROLS:
        raise InputError(f"--control is load, strain or stroke, not {control!r}")
    require_folder(folder)
    if (folder / RECORD_FILE).exists():
        raise InputError(f"{folder}: holds a campaign already; choose another folder")
    if missing := [path for path in paths if not path.exists()]:
        raise InputError(f"{missing[0]}: there is no such file")


def _criteria(named: str | Sequence[str] | None, limits: Mapping[str, float]) -> list[str]:
    """With none named, a limit whose key holds a criterion's name chooses that criterion."""
    known = [name for name in get_args(CriterionName) if not _needs_cameras(name)]
    implied = [name for key in limits for name in known if f"_{name}_" in f"_{key}_"]
    names = [named] if isinstance(named, str) else named or implied
    names = [name.strip().lower() for each in names for name in each.split(",")]
    if unknown := set(names) - set(known):
        raise InputError(
            f"a recording can be judged by {', '.join(sorted(known))}, but not {min(unknown)!r}"
        )
    return [*dict.fromkeys(names)] or [USUAL_CRITERION]


def _needs_cameras(name: CriterionName) -> bool:
    any_joint = Joint(welds=1, pitch_mm=20, width_mm=40, criterion=name)
    return bool(Panel.of(Terms(any_joint, Limits(max_load_kn=1))).findings("cameras"))


def _refuse_copies(paths: Sequence[Path], judged: Sequence[Judged]) -> None:
    first: dict[str, int] = {}
    for place, each in enumerate(judged):
        if (earlier := first.setdefault(each.imported.sha256, place)) != place:
            raise InputError(
                f"{paths[place]}: the same recording as {paths[earlier]}, "
                "which would count one specimen twice"
            )


def _ids(paths: Sequence[Path]) -> list[str]:
    """Each file's name. MTS calls every file specimen.dat, and then its folder tells them apart."""
    ids = [path.stem for path in paths]
    for longer in (
        [f"{path.resolve().parent.name}/{path.name}" for path in paths],
        [f"{path.stem} ({number})" for number, path in enumerate(paths, 1)],
    ):
        uses = Counter(map(str.casefold, ids))
        ids = [a if uses[a.casefold()] == 1 else b for a, b in zip(ids, longer, strict=True)]
    return ids


def _entries(plan: Plan, ids: Sequence[str], judged: Sequence[Judged]) -> list[e.Entry]:
    entries: list[e.Entry] = [e.StageStarted(stage=1)]
    for name, each in zip(ids, judged, strict=True):
        number = each.imported.specimen
        planned = e.Planned(
            specimen=number,
            id=name,
            stage=1,
            load_range_kn=each.load_range_kn,
            lead_in=False,
            run_to_cycles=plan.target_cycles,
        )
        mounted = e.Mounted(specimen=number, id=name, width_mm=None)
        entries += [planned, mounted, each.imported, *each.entries, e.Completed(specimen=number)]
    return [*entries, e.ActivityChanged(activity="finished", owned=False)]


def _write(folder: Path, plan: Plan, entries: Sequence[e.Entry]) -> None:
    """The record appears whole or not at all."""
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as name:
        draft = Path(name)
        create_record(draft, [e.Opened(plan=plan.model_dump(mode="json"))])
        with Writer(draft) as writer:
            writer.write(entries)
            if not writer.flush():
                raise InputError(f"{folder}: {writer.problem or 'the disk did not answer'}")
        (draft / RECORD_FILE).replace(folder / RECORD_FILE)
