import subprocess
import sys

import pytest
from scipy.stats import qmc

from rig.stats.posterior import halton


def test_the_points_are_haltons():
    expected = qmc.Halton(6, scramble=False).random(4097)[1:].T
    assert halton(6, 4096) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("modules", "heavy"),
    [("rig.stats.groups", "scipy.stats"), ("rig.cli.status, rig.campaign.read_again", "numpy")],
)
def test_quick_commands_import_no_more_than_they_need(modules, heavy):
    script = f"import sys, {modules}; sys.exit({heavy!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
