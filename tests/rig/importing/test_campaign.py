import csv
import json
import re
from pathlib import Path

import pytest
from fastapi.testclient import TestClient

from rig import InputError, give_verdict, import_recordings, write_report
from rig.record.reader import record_hash
from rig.web.app import create_app
from tests.rig.report.test_campaign import SIGNED, text_of

EXAMPLES = sorted((Path(__file__).parents[3] / "examples/recordings").glob("*.csv"))
LIVES = [31_200, 104_500, 71_900, 268_000, 1_390_000]
# Where 0.05 x + 0.45 x^8, the loss in examples/recordings/make.py, is 0.25 and 0.4.
SHARE_OF_LIFE = {25: 0.9062, 40: 0.9697}


@pytest.fixture(scope="module")
def joints(tmp_path_factory):
    folder = tmp_path_factory.mktemp("joints")
    import_recordings(EXAMPLES, folder, 2_000_000, stiffness_loss_percent=25)
    return folder


def peaks(tmp_path, rows, name="log.csv"):
    lines = ["Cycle,Max load (kN),Min load (kN),Max stroke (mm),Min stroke (mm)"]
    (path := tmp_path / name).parent.mkdir(exist_ok=True)
    path.write_text("\n".join([*lines, *(",".join(map(str, row)) for row in rows)]))
    return path


def steady(cycles, kn=10):
    return [(cycle, kn, kn / 10, 1, 0.1) for cycle in cycles]


def judged(tmp_path, rows, target=10_000, **options):
    status = import_recordings([peaks(tmp_path, rows)], tmp_path / "out", target, **options)
    return status["specimens"][0]


def test_the_command_prints_as_status_and_names_the_columns(rig, tmp_path):
    flags = ("--target-cycles", "2e6", "--out", tmp_path)
    status = json.loads(rig("import", *EXAMPLES, *flags, "--json").stdout)
    assert status == json.loads(rig("status", tmp_path, "--json").stdout)
    assert [x["failure_cycle"] for x in status["specimens"]] == [*LIVES, None]
    assert status["specimens"][-1]["outcome"] == "runout"
    assert status["specimens"][0]["columns"]["load"] == "Force (kN)"
    assert "curve" in status and status["curve"]["slope"] < 0
    assert "nothing to run" in rig("resume", tmp_path).stderr
    assert "holds a campaign already" in rig("import", *EXAMPLES, *flags).stderr


@pytest.mark.parametrize("percent", [25, 40, 90])
def test_a_life_is_read_again_without_changing_the_record(rig, joints, percent):
    before = record_hash(joints)
    status = json.loads(rig("status", joints, "--stiffness-loss-percent", percent, "--json").stdout)
    lives = [life * SHARE_OF_LIFE.get(percent, 1) for life in LIVES]
    assert [x["failure_cycle"] for x in status["specimens"][:5]] == pytest.approx(lives, rel=0.003)
    assert status["specimens"][5]["outcome"] == "runout"
    assert record_hash(joints) == before


def test_a_report_that_is_read_again_says_so_and_cannot_be_issued(rig, joints):
    again = ("report", joints, "--stiffness-loss-percent", 40)
    assert rig(*again).returncode == 0
    text = text_of(joints / "report-at-40-percent.html")
    assert "DRAFT" in text and "not the verdicts on record" in text
    life = re.search(r"Failed at ([\d,]+)", text.split("Average")[1])[1]
    assert int(life.replace(",", "")) == pytest.approx(LIVES[0] * SHARE_OF_LIFE[40], rel=0.003)
    assert "cannot be issued" in rig(*again, *SIGNED).stderr


def test_files_from_several_folders_are_said_to_be_one_joint(rig, tmp_path):
    files = [peaks(tmp_path, steady(range(1, 200), kn), f"{kn}/log.csv") for kn in (8, 10)]
    flags = ("--target-cycles", 100, "--out")
    assert "one joint and material" in rig("import", *files, *flags, tmp_path / "two").stdout
    assert "one joint" not in rig("import", files[0], *flags, tmp_path / "one").stdout


def test_the_report_and_the_pages_speak_only_of_what_was_sensed(joints):
    report = write_report(joints).read_text(encoding="utf-8")
    assert report.count('alt="Stiffness"') == report.count('alt="Load against stroke"') == 6
    assert "loses 25 % of the stiffness" in report
    words = re.sub(r'(?s)<style>.*?</style>|src="[^"]*"', "", report).lower()
    assert not re.findall("crack|camera|either face|weld|commanded", words)
    client = TestClient(create_app([joints]), "http://127.0.0.1", client=("127.0.0.1", 1))
    for page in ("", "/log", "/specimens/1"):
        assert "simulated-A" in client.get(f"/campaigns/1{page}").text


def test_the_export_holds_the_history_and_the_loops(rig, joints, tmp_path):
    rig("export", joints, "--format", "csv", "--out", tmp_path, "--stiffness-loss-percent", 40)

    def first(table):
        return next(csv.DictReader((tmp_path / f"{table}.csv").open(encoding="utf-8-sig")))

    assert float(first("load_history")["stiffness_kn_per_mm"]) == pytest.approx(25, rel=0.01)
    assert float(first("loops")["load_kn"]) == pytest.approx(3.3, abs=0.02)
    assert (first("specimens")["criterion"], first("specimens")["threshold"]) == (
        "stiffness",
        "40.0",
    )


def test_a_machine_that_unloads_has_not_broken_its_specimen(tmp_path):
    assert (
        judged(tmp_path, [*steady(range(1, 50)), (50, 0.1, 0, 0.01, 0)])["outcome"] == "undecided"
    )
    settled = give_verdict(tmp_path / "out", 1, "invalid", by="operator", reason="The oil failed.")
    assert settled["state"] == "finished"


@pytest.mark.parametrize("dead", [range(6000, 10_001, 100), range(3000, 6000, 100)])
def test_cycles_counted_with_no_load_make_no_runout(tmp_path, dead):
    rows = [(x[0], 0, 0, 0, 0) if x[0] in dead else x for x in steady(range(100, 10_001, 100))]
    specimen = judged(tmp_path, rows)
    assert (specimen["outcome"], specimen["cycles"]) == ("undecided", 10_000)
    assert "the test's own amplitude in only" in specimen["reason"]


@pytest.mark.parametrize(
    ("target", "outcome"), [(4000, "runout"), (5500, "undecided"), (6000, "failure")]
)
def test_a_break_in_a_gap_of_the_log_is_judged_at_the_target(tmp_path, target, outcome):
    rows = [*steady(range(100, 5001, 100)), (6000, 0.1, 0, 8, 7)]
    assert judged(tmp_path, rows, target)["outcome"] == outcome


def test_a_sudden_change_in_a_long_log_is_dated_to_the_cycle(tmp_path):
    rows = steady(range(1, 30_007)) + [(cycle, 10, 1, 2, 0.2) for cycle in range(30_007, 33_000)]
    assert judged(tmp_path, rows, 10**6, stiffness_loss_percent=25)["failure_cycle"] == 30_007


def test_a_compressive_test_is_judged_by_its_greater_load(tmp_path):
    rows = [(cycle, -1, -10, -0.1, -1) for cycle in range(1, 50)]
    rows += [(cycle, -1, -10, -0.2, -2) for cycle in range(50, 60)]
    assert judged(tmp_path, rows, stiffness_loss_percent=25)["failure_cycle"] == 50


def test_files_of_one_name_go_by_their_folders_and_a_copy_is_refused(tmp_path):
    files = [peaks(tmp_path, steady(range(1, 9), kn), f"{kn}/specimen.dat") for kn in (8, 9)]
    with pytest.raises(InputError, match="twice"):
        import_recordings([*files, files[0]], tmp_path / "out", 1000)
    assert not (tmp_path / "out").exists()
    status = import_recordings(files, tmp_path / "out", 1000)
    assert [x["id"] for x in status["specimens"]] == ["8/specimen.dat", "9/specimen.dat"]


def test_a_specimen_that_carries_its_load_again_had_not_parted(tmp_path):
    regripped = [*steady(range(1, 50)), (50, 0, 0, 3, 3), *steady(range(51, 1001))]
    assert judged(tmp_path, regripped, 1000)["outcome"] == "runout"


def test_a_pull_in_which_welds_tear_one_by_one_is_static(tmp_path):
    loads = [peak * step / 20 for peak in (9, 7, 5, 3) for step in range(4, 21)]
    rows = (f"{kn},{place / 10}" for place, kn in enumerate([*loads, 0, 0]))
    (path := tmp_path / "peel.csv").write_text("\n".join(["Force (kN),Travel (mm)", *rows]))
    (specimen,) = import_recordings([path], tmp_path / "out", 1000)["specimens"]
    assert (specimen["control"], specimen["peak_kn"]) == ("static", 9)
