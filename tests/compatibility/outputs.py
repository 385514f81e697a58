"""Runs every command that has `--json`, and lists the keys that it prints."""

import contextlib
import io
import json
import shlex
import shutil
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import cv2
import numpy as np

import rig
from rig.cli.app import app
from tests.rig.welds.thermal.films import film, spots
from tests.support import EXAMPLES, eventually
from tests.vision.geometry.test_board import photograph_board

HERE = Path(__file__).parent

ON_FILES = """
status campaign
findings campaign 1 --by QA --note Later
withdraw campaign 1 1 --by QA
pack campaign 1
verdict campaign 1 invalid --by QA --reason Later
report campaign
export campaign --format json
demo --specimens 1 --criterion separation
analyze examples/results/staircase.csv --method staircase
analyze examples/results/clifton_probit.csv --method probit
analyze examples/results/clifton_probit.csv --method probit-ls
analyze examples/results/adaptive.csv --method adaptive --target-cycles 1e6
analyze examples/results/sn.csv --method sn
analyze examples/results/two_schedules.csv --where schedule=A --method sn-knee --target-cycles 1e7
analyze examples/results/two_schedules.csv --by schedule --method sn --target-cycles 1e6
analyze A.csv B.csv --pool --by schedule --method sn --target-cycles 1e6
import examples/recordings/simulated-A.csv --target-cycles 2e6 --out imported
next examples/results/sn.csv --method sn --life-range 2e4,2e6
next examples/results/staircase.csv --start 0.756 --step 0.027
predict --mean 0.664 --sd 0.02 --welds 4
preview plan.toml --runs 2
review frames --welds 2 --pitch-mm 20 --cycles-per-frame 1000
measure line.png --at 100,50 --px-per-mm 10
camera list
camera calibrate board.png --out lens.json
weld stress --method rupp --d-mm 5 --t-mm 1 --fx-n 1000
weld stress --method plate --d-mm 5 --t-mm 1 --fx-n 1000
weld life examples/weld-life/forces.csv --history examples/weld-life/road.csv \
--curve examples/weld-life/stainless.toml
weld shares film.npy --welds 3 --fps 100 --frequency-hz 13
weld calibrate examples/weld-life/tests.csv --variant c1
weld optimize --welds 1 --width-mm 12 --t-mm 1 --d-mm 4 --axial-kn 0.1,0.6 --free-mm 4 \
--max-overlap-mm 10 --starts 1
"""
ON_A_BENCH = """
check sim/bench.toml
sim mount sim
sim state sim
sim fault sim
sim fault sim --clear
"""
ON_AN_EXTERNAL_BENCH = """
sim operate external
"""
ON_A_CAMPAIGN = """
confirm live
pause live
stop live
"""
# These print what `rig status` does.
AS_STATUS = ("run", "resume")


def printed_names():
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        _lay_out_inputs()
        yield from _printed(ON_FILES)
        exported = json.loads(Path("campaign/export/campaign.json").read_text("utf-8"))
        del exported["campaign"]["plan"]
        yield from _keys("export ", exported)
        with rig.simulated_bench(
            "external", controller="external", stepped=True, cameras_per_face=0
        ):
            yield from _printed(ON_AN_EXTERNAL_BENCH)
        with rig.simulated_bench("sim", stepped=True, changer=False, timeout_s=30) as sim:
            yield from _printed(ON_A_BENCH)
            yield from (f"fault {name}" for name in sim.client.known_faults())
            with ThreadPoolExecutor(1) as pool:
                pool.submit(rig.run_campaign, sim.plan_path, sim.bench_path, "live")
                eventually(lambda: Path("live/control.json").exists())
                eventually(lambda: rig.campaign_status("live")["prompt"])
                yield from _printed(ON_A_CAMPAIGN)


def _printed(lines):
    for line in lines.strip().splitlines():
        words = shlex.split(line)
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            app([*words, "--json"], standalone_mode=False)
        name = " ".join(words[: 1 + (words[0] in ("weld", "sim", "camera"))])
        result = json.loads(printed.getvalue())
        if "known_faults" in result:
            result["known_faults"] = None
        yield from _keys(f"json {name} ", result)


def _keys(path, value):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}"
            if key != "columns":  # Its keys depend on the file.
                yield from _keys(f"{path}.{key}", item)
    elif isinstance(value, list):
        for item in value:
            yield from _keys(f"{path}[]", item)


def _lay_out_inputs():
    shutil.copytree(EXAMPLES, "examples")
    shutil.copytree(HERE / "format-1", ".", dirs_exist_ok=True)
    lines = Path("examples/results/two_schedules.csv").read_text("utf-8").splitlines(True)
    header, *rows = [line for line in lines if not line.startswith("#")]
    for name, half in (("A.csv", rows[::2]), ("B.csv", rows[1::2])):
        Path(name).write_text("".join([header, *half]), "utf-8")
    Path("frames").mkdir()
    reference = cv2.imread("campaign/specimens/0001/reference-front.png", cv2.IMREAD_GRAYSCALE)
    noise = np.random.default_rng(0).integers(0, 3, (3, *reference.shape), np.uint8)
    for number in range(3):
        cv2.imwrite(f"frames/{number}.png", cv2.add(reference, noise[number]))
    steel = np.random.default_rng(0).integers(150, 160, (100, 200), np.uint8)
    cv2.imwrite("line.png", cv2.line(steel, (40, 50), (160, 50), 40, 2))
    warm = spots([0.4, 0.35, 0.25], pitch=12, rows=16)
    np.save("film.npy", film(warm, np.random.default_rng(0), frames=300, noise=0.2))
    cv2.imwrite("board.png", photograph_board())
