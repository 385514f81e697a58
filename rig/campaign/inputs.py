"""What `rig analyze` is given: tables and campaigns, each with what a report must say of it."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from rig.campaign.read_again import read_again
from rig.campaign.result_set import chosen_stages, result_set
from rig.errors import InputError
from rig.record.campaign import Campaign, Specimen
from rig.record.reader import record_hash
from rig.stats.results import ResultSet
from rig.tables.results import read_results
from rig.tables.usage import Usage


@dataclass(frozen=True)
class Input:
    """A table has a `usage`. A campaign has `stages`, which are those that gave the results."""

    path: Path
    data: ResultSet
    sha256: str | None
    """Of the file or the record. A pipe can be read only once, and so has none."""
    usage: Usage | None = None
    campaign: Campaign | None = None
    stages: Sequence[int] = ()
    read_again_percent: float | None = None

    @property
    def specimens(self) -> list[Specimen]:
        """A campaign's, in the chosen stages, whether or not they gave a result."""
        every = self.campaign.specimens if self.campaign else []
        return [specimen for specimen in every if specimen.stage in self.stages]

    @property
    def groups(self) -> set[str]:
        return {result.group for result in self.data.results}


def read_input(
    path: Path,
    reading: Mapping[str, Any],
    where: Sequence[str],
    by: str | None,
    target_cycles: int | None,
    loss_percent: float | None,
) -> Input:
    """`reading` holds the keywords of `read_results` that settle an ambiguous table."""
    if path.is_dir():
        _, digest = record_hash(path)
        campaign = read_again(path, loss_percent)
        stages = chosen_stages(campaign, where, by)
        data = result_set(campaign, stages, by, target_cycles)
        return Input(path, data, digest, None, campaign, stages, loss_percent)
    table = read_results(path, **reading, where=where, by=by, target_cycles=target_cycles)
    if loss_percent is not None:
        unread = (
            f"A table's lives cannot be read again. Check that they are at a loss of "
            f"{loss_percent:g} % too."
        )
        table = replace(table, warnings=(*table.warnings, unread))
    sha256 = hashlib.sha256(path.read_bytes()).hexdigest() if path.is_file() else None
    return Input(path, table, sha256, table.usage)


def refuse_idle_flags(
    paths: Sequence[Path], reading: Mapping[str, Any], loss_percent: float | None
) -> None:
    """A flag for one kind of input needs at least one input of that kind."""
    folders = [path.is_dir() for path in paths]
    if all(folders) and any(reading.values()):
        raise InputError(f"{paths[0]}: a campaign has no sheets or columns to choose")
    if not any(folders) and loss_percent is not None:
        raise InputError(f"{paths[0]}: --stiffness-loss-percent is for a campaign's folder")
