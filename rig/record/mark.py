"""How far a campaign has got, kept on the PC and outside the folder.

An older copy of the folder cannot know that it is old. Held against this mark, it can.
"""

import hashlib
import json
import tempfile
from pathlib import Path

from rig.record.campaign import Campaign

SLACK_CYCLES = 2


def mark_path(campaign: Campaign) -> Path:
    """Every copy of a campaign has the same one. A simulated campaign's need not last."""
    home = Path(tempfile.gettempdir()) if campaign.simulated else Path.home()
    digest = hashlib.sha256(str(campaign.opened.time).encode()).hexdigest()[:16]
    return home / ".fatigue-rig" / f"{digest}.json"


def write_mark(path: Path, specimen: int, cycles: int) -> None:
    """One small write in place. A draft and a rename would cost more than the record's commit."""
    path.parent.mkdir(exist_ok=True)
    with path.open("r+b" if path.exists() else "wb") as file:
        file.write(json.dumps([specimen, cycles]).ljust(32).encode())


def read_mark(path: Path) -> tuple[int, int]:
    """The last specimen that was cycled, and its count. Zeros on a PC that never ran it."""
    try:
        specimen, cycles = json.loads(path.read_bytes())
        return int(specimen), int(cycles)
    except (OSError, ValueError, TypeError):
        return 0, 0


def is_behind(campaign: Campaign) -> bool:
    """Whether this PC has cycled the campaign further than this copy of its record knows."""
    number, cycles = read_mark(mark_path(campaign))
    mounted = [each for each in campaign.specimens if each.mounted]
    if not mounted or number != len(mounted):
        return number > len(mounted)
    last = mounted[-1]
    return (
        not last.completed and cycles > campaign.cycles(last) + last.uncertain_cycles + SLACK_CYCLES
    )
