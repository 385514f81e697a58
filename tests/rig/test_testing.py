import shutil
import subprocess
import sys

import pytest

from rig.errors import InputError
from rig.simulation import process
from tests.support import EXAMPLES, ROOT

EXAMPLE = EXAMPLES / "ci" / "test_emergency_stop.py"
THEIR_TESTS = """
import sys
import drivers
import pytest

def test_the_unused_plugin_loaded_nothing():
    ours = [name for name in sys.modules if name.split(".")[0] in ("rig", "simulators", "vision")]
    assert sorted(ours) == ["rig", "rig.testing"]

def test_their_drivers_are_still_theirs(simulated_bench):
    assert simulated_bench.client.advance(5.0).now_s == 5.0
    assert sys.modules["drivers"].OWNER == "them"

def test_the_clash_is_named_where_it_matters():
    with pytest.raises(ImportError, match="hides the `drivers` package of fatigue-rig"):
        import rig.devices
"""


def test_in_a_project_with_its_own_drivers_package(tmp_path):
    (tmp_path / "drivers").mkdir()
    (tmp_path / "drivers" / "__init__.py").write_text('OWNER = "them"', encoding="utf-8")
    (tmp_path / "test_a.py").write_text(THEIR_TESTS, encoding="utf-8")
    shutil.copy(EXAMPLE, tmp_path)
    command = [sys.executable, "-m", "pytest", "--strict-markers", f"--basetemp={tmp_path / 'tmp'}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert "4 passed" in done.stdout, done.stdout


@pytest.mark.parametrize(
    ("options", "message"),
    [({"controler": "rmc"}, "'controler'; there are .*controller"), ({"stepped": "no"}, "True or")],
)
def test_a_wrong_option_is_named(tmp_path, options, message):
    with pytest.raises(InputError, match=message), process.simulated_bench(tmp_path, **options):
        pass


def test_the_example_of_whole_campaigns_passes(tmp_path):
    shutil.copy(EXAMPLES / "ci" / "test_campaign.py", tmp_path)
    command = [sys.executable, "-m", "pytest", f"--basetemp={tmp_path / 'tmp'}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=200)
    assert "4 passed" in done.stdout, done.stdout


def test_the_manual_shows_the_example_as_it_is():
    example = EXAMPLE.read_text(encoding="utf-8")
    assert len(example.splitlines()) < 15
    assert example in (ROOT / "docs" / "simulation.md").read_text(encoding="utf-8")


@pytest.mark.simulated_bench(cameras_per_face=0, load_cell="aed", controller="instron")
@pytest.mark.parametrize("simulated_bench", [{"controller": "analog"}], indirect=True)
def test_parameters_win_over_marks(simulated_bench):
    drivers = [simulated_bench.settings[role]["driver"] for role in ("controller", "load_cell")]
    assert drivers == ["analog", "aed"]
