"""Writes a campaign's tables as CSV, xlsx and JSON, and its frames as time-lapse videos."""

import json
import math
import shutil
from collections.abc import Collection, Iterator, Mapping
from itertools import count, islice
from pathlib import Path

from rig.campaign.read_again import read_again
from rig.errors import InputError
from rig.files.output import require_folder
from rig.record.campaign import Campaign
from rig.record.paths import inside
from rig.record.reader import record_hash
from rig.report.places import usual_place
from rig.report.stages import summarise_stages
from rig.report.tables import PHOTOGRAPHS, Table, photograph_name, tables
from rig.tables.spreadsheet import Rows, write_csv, write_xlsx

FORMATS = ("csv", "xlsx", "json")
MARK_FILE = ".fatigue-rig-export"
EXCEL_ROWS = 1_048_575


def export_campaign(
    folder: Path | str,
    out: Path | str | None = None,
    formats: Collection[str] = FORMATS,
    *,
    time_lapse: bool = False,
    stiffness_loss_percent: float | None = None,
) -> list[Path]:
    """Write into `out`, which is `export` in the campaign's folder unless given.

    With `stiffness_loss_percent` the lives are read again, and go to a folder of their own.
    """
    if unknown := set(formats) - set(FORMATS):
        raise InputError(f"the formats are csv, xlsx and json, not {min(unknown)!r}")
    folder = Path(folder)
    campaign = read_again(folder, percent := stiffness_loss_percent)
    usual = "export" if percent is None else f"export-at-{percent:g}-percent"
    out = usual_place(folder, usual) if out is None else Path(out)
    stages = summarise_stages(campaign)
    names = [f"{name}.csv" for name in tables(folder, campaign, stages)]
    _claim(out, [*names, "campaign.xlsx", "campaign.json", "time-lapse", PHOTOGRAPHS])
    formats = _mark(out / MARK_FILE, formats)
    written = []
    if "csv" in formats:
        for name, table in tables(folder, campaign, stages).items():
            written.append(out / f"{name}.csv")
            write_csv(written[-1], *table)
    if "xlsx" in formats:
        written.append(out / "campaign.xlsx")
        write_xlsx(written[-1], dict(_sheets(tables(folder, campaign, stages))))
    if "json" in formats:
        written.append(out / "campaign.json")
        about = _about(folder, campaign) | {"read_again_percent": percent}
        _write_json(written[-1], about, tables(folder, campaign, stages))
    written += _copy_photographs(folder, campaign, out)
    if time_lapse:
        from rig.report.time_lapse import write_time_lapses

        written += write_time_lapses(folder, campaign, out / "time-lapse")
    return written


def _copy_photographs(folder: Path, campaign: Campaign, out: Path) -> list[Path]:
    """An earlier export's copy of a withdrawn photograph goes."""
    copies = []
    for specimen in campaign.specimens:
        standing = {found.photo for found in specimen.findings}
        for photo in filter(None, (getattr(note, "photo", None) for note in specimen.notes)):
            source, copy = inside(folder, photo), out / photograph_name(specimen, photo)
            if photo not in standing:
                copy.unlink(missing_ok=True)
            elif source.is_file():
                copy.parent.mkdir(exist_ok=True)
                copies.append(Path(shutil.copyfile(source, copy)))
    return copies


def _claim(out: Path, names: list[str]) -> None:
    """An earlier export is replaced. Someone's own `results.csv` is not."""
    require_folder(out)
    taken = [out / name for name in names if (out / name).exists()]
    if taken and not (out / MARK_FILE).exists():
        raise InputError(f"{taken[0]}: the export would replace this file; choose another --out")
    out.mkdir(parents=True, exist_ok=True)


def _mark(path: Path, formats: Collection[str]) -> set[str]:
    """Gives the formats to write: an earlier export's too, which could contradict the new files."""
    earlier = path.read_text(encoding="utf-8").split() if path.exists() else []
    wanted = {*formats, *earlier}
    path.write_text(" ".join(sorted(wanted)), encoding="utf-8")
    return wanted


def _sheets(all_tables: Mapping[str, Table]) -> Iterator[tuple[str, tuple[list[str], Rows]]]:
    """A table too long for one sheet goes on in the next."""
    for name, (header, rows) in all_tables.items():
        for part in count(1):
            some = list(islice(rows, EXCEL_ROWS))
            if part > 1 and not some:
                break
            yield (name if part == 1 else f"{name}_{part}"), (list(header), some)


def _about(folder: Path, campaign: Campaign) -> dict[str, object]:
    return {
        "name": campaign.plan.name,
        "state": campaign.state,
        "simulated": campaign.simulated,
        "record_hash": record_hash(folder)[1],
        "plan": campaign.opened.plan,
    }


def _write_json(path: Path, about: Mapping[str, object], all_tables: Mapping[str, Table]) -> None:
    """One object, written a row at a time and a row to a line."""
    with path.open("w", encoding="utf-8") as file:
        file.write(f'{{"campaign": {json.dumps(about)}')
        for name, (header, rows) in all_tables.items():
            file.write(f',\n"{name}": [')
            for number, row in enumerate(rows):
                cells = dict(zip(header, map(_finite, row), strict=True))
                file.write(f"{',' if number else ''}\n  {json.dumps(cells)}")
            file.write("\n]")
        file.write("}\n")


def _finite(value: object) -> object:
    return None if isinstance(value, float) and not math.isfinite(value) else value
