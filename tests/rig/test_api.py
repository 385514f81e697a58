"""What a script needs in order to take a simulated campaign through its troubles."""

import json
import shutil

import pytest

import rig as api
from rig.record.entries import Mounted
from rig.record.writer import Writer
from tests.support import ROOT, edited


@pytest.fixture
def sim(tmp_path):
    options = {"specimens": 1, "target_cycles": 20_000, "timeout_s": 30}
    with api.simulated_bench(tmp_path / "sim", stepped=True, **options) as bench:
        yield bench


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(ROOT / "tests/compatibility/format-1/campaign", tmp_path / "stored")


def test_a_fault_gives_its_status_and_an_edited_plan_a_warning(rig, sim, tmp_path):
    folder = tmp_path / "c"
    sim.client.fault("guard-open", at_cycle=1000)
    assert sim.client.state()["scheduled_faults"] == ["guard-open"]
    ran = rig("run", sim.plan_path, "--bench", sim.bench_path, "--out", folder, "--json")
    status = json.loads(ran.stdout)
    assert (ran.returncode, status["state"], status["safe"]) == (3, "faulted", True)
    assert "The machine is safe" in ran.stderr and "rig resume" in rig("status", folder).stdout

    sim.client.clear()
    edited(sim.plan_path, "max_load_kn = 2.0", "max_load_kn = 1.0")
    resumed = rig("resume", folder)
    assert resumed.returncode == 0 and "plan.toml has been edited" in resumed.stderr


def test_a_script_settles_an_undecided_specimen_and_goes_on(rig, sim, tmp_path):
    folder = tmp_path / "c"
    sim.client.fault("overload", at_cycle=1000)
    assert api.run_campaign(sim.plan_path, sim.bench_path, folder)["state"] == "waiting"
    assert "S001 is undecided: Overloaded" in rig("status", folder).stdout
    with pytest.raises(api.InputError, match="cannot be a runout"):
        api.give_verdict(folder, "S001", "runout", by="CI", reason="Overloaded.")
    settled = api.give_verdict(folder, "S001", "invalid", by="CI", reason="Overloaded.")
    assert settled["state"] == "stopped" and "undecided" not in settled["reason"]
    resumed = rig("resume", folder, "--json")
    assert "edited" not in resumed.stderr
    status = json.loads(resumed.stdout)
    assert (status["state"], [each["number"] for each in status["specimens"]]) == (
        "finished",
        [1, 2],
    )


def test_a_machine_that_cannot_be_read_back_is_not_called_safe(sim, tmp_path):
    sim.client.fault("controller-dropped", at_cycle=1000)
    with pytest.raises(api.UnsafeError):
        api.run_campaign(sim.plan_path, sim.bench_path, tmp_path / "c")
    assert api.campaign_status(tmp_path / "c")["safe"] is False


def test_the_simulators_client_raises_our_own_errors(tmp_path):
    with api.simulated_bench(tmp_path, cameras_per_face=0) as bench:
        assert bench.client.state()["faults"] == []
        with pytest.raises(api.InputError, match="overlaod"):
            bench.client.fault("overlaod")
    with pytest.raises(api.EquipmentError, match="no simulated bench answers"):
        bench.client.state()


def test_findings_that_mislead_are_refused_or_explained(rig, stored):
    assert "would not fit" in rig("findings", stored, 1, "--by", "QA", "--d-mm", 49).stderr
    rig("findings", stored, 2, "--by", "QA", "--mode", "grip")
    assert "stays invalid" in rig("findings", stored, 2, "--by", "QA", "--mode", "eyebrow").stdout


def test_an_id_that_is_another_specimens_number_is_not_guessed_at(stored):
    with Writer(stored) as writer:
        writer.write([Mounted(specimen=2, id="1", width_mm=None)])
    why = {"by": "QA", "reason": "Bent."}
    with pytest.raises(api.InputError, match="'#1' for that number, or '#2' for that ID"):
        api.give_verdict(stored, "1", "invalid", **why)
    status = api.give_verdict(stored, "#2", "invalid", **why)
    assert [each["outcome"] for each in status["specimens"][:2]] == ["failure", "invalid"]


def test_a_late_verdict_reopens_a_finished_campaign_and_another_closes_it(sim, tmp_path):
    folder, why = tmp_path / "c", {"by": "QA", "reason": "Wrong coil."}
    done = api.run_campaign(sim.plan_path, sim.bench_path, folder)
    short = api.give_verdict(folder, 1, "invalid", **why)
    assert (done["state"], short["state"], short["safe"]) == ("finished", "stopped", True)
    assert "the result is interim" in api.write_report(folder).read_text(encoding="utf-8")
    again = api.give_verdict(folder, 1, "failure", **why)
    assert (again["state"], again["reason"]) == ("finished", done["reason"])


def test_a_verdict_does_not_hide_a_fault(sim, tmp_path):
    sim.client.fault("controller-dropped", at_cycle=1000)
    with pytest.raises(api.UnsafeError):
        api.run_campaign(sim.plan_path, sim.bench_path, tmp_path / "c")
    status = api.give_verdict(tmp_path / "c", 1, "invalid", by="QA", reason="Unwatched.")
    assert (status["state"], status["safe"]) == ("faulted", False)


def test_the_usual_slips_in_python_are_input_errors(stored):
    with pytest.raises(api.InputError, match="ID or number"):
        api.give_verdict(stored, None, "invalid", by="QA", reason="Bent.")
    for function in (api.analyze, api.next_load):
        with pytest.raises(api.InputError, match="read_results"):
            function("results.csv")


def test_a_check_refuses_the_drawn_load_that_a_run_would(sim, tmp_path):
    plan = shutil.copy(ROOT / "examples/placement/from_drawing.toml", tmp_path / "drawn.toml")
    edited(plan, "[limits]\nmax_load_kn = ", "[limits]\nmax_load_kn = 0.5 # ")
    (found,) = (
        x for x in api.check_bench(sim.bench_path, plan)["findings"] if x["subject"] == "plan"
    )
    assert found["level"] == "error" and "the first load range" in found["text"]
