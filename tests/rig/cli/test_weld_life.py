import csv
import json
import shutil

import numpy as np
import pytest
from distributed import LocalCluster
from matplotlib.image import imread

from rig.welds import life
from tests.rig.welds import peer
from tests.support import EXAMPLES, UNDER_WINE

WELD_LIFE = EXAMPLES / "weld-life"
FORCES, ROAD = WELD_LIFE / "forces.csv", WELD_LIFE / "road.csv"
CURVE = "--sn-intercept-mpa", 2000, "--sn-exponent", -0.2, "--mean-sensitivity", 0.1
LOCATIONS = "sheet_1", "sheet_2", "nugget"


def lives(rig, *arguments):
    done = rig("weld", "life", *arguments, *CURVE, "--json")
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)["welds"]


def test_welds_are_ranked_by_the_damage_that_pylife_finds(rig):
    rows = np.loadtxt(FORCES, delimiter=",", skiprows=1, dtype=str)
    history = np.loadtxt(ROAD, delimiter=",", skiprows=1)[:, 1:].T
    welds = lives(rig, FORCES, "--history", ROAD)
    assert len(welds) == 12
    assert welds == sorted(welds, key=lambda weld: weld["b50_repeats"])
    for weld in welds[::4]:
        unit = rows[rows[:, 0] == weld["weld"], 8:].astype(float)
        expected = peer.damage(unit.T @ history, 5, 1, 1.5, 2000, -0.2, 0.1)
        np.testing.assert_allclose([weld[key] for key in LOCATIONS], expected.max(axis=1), 1e-9)
        assert (
            expected[LOCATIONS.index(weld["location"]), weld["angle_deg"] // 10] == expected.max()
        )
        assert weld["b10_repeats"] is None


def test_nastran_results_with_an_rpc_history_or_as_a_transient(rig, shared_data, tmp_path):
    (welds := tmp_path / "welds.csv").write_text("element,d_mm,t1_mm,t2_mm\n13,5,1,1\n", "ascii")
    road = "--history", shared_data / "fe/rpc3/test1.rsp", "--channel", "1=FDO_54xLoc_sh"
    (printed,), (binary,) = (
        lives(
            rig,
            shared_data / f"fe/nastran/static_solid_shell_bar.{kind}",
            "--weld-table",
            welds,
            *road,
        )
        for kind in ("f06", "op2")
    )
    stored = np.fromfile(shared_data / "fe/rpc3/test1.rsp", "<i2", 2048, offset=18 * 512)
    loads = np.outer([-1.804034e-4, 3.090290, 2570.716, -1.181360, 64.92776], stored * 7.384259e-3)
    assert printed["damage"] == pytest.approx(peer.damage(loads, 5, 1, 1, 2000, -0.2, 0.1).max())
    assert binary["damage"] == pytest.approx(printed["damage"], rel=1e-5)
    transient = shared_data / "fe/nastran/transient_solid_shell_bar.op2"
    assert lives(rig, transient, "--weld-table", welds)[0]["damage"] > 0


@pytest.mark.parametrize(
    ("case", "code", "said"),
    [
        ("one-step-transient", 2, "one time step"),
        ("one-step-sol106", 2, "holds load cases"),
        ("thermal-op2", 2, "heat fluxes"),
        ("bar-stations-op2", 2, "no forces for element 1, but has for 10 (CBAR with stations)"),
        ("msc2014-op2", 0, ""),
        ("superelement-op2", 0, "No weld takes any damage"),
        ("both-sorts-op2", 0, ""),
        ("cweld-op2", 0, "30 is 0.1 mm long"),
        ("noise-times-mean", 0, "--gate-percent"),
    ],
)
def test_files_that_were_misread(rig, shared_data, monkeypatch, case, code, said):
    monkeypatch.chdir(shared_data / "misread")
    cases = json.loads((shared_data / "misread/cases.json").read_text("utf-8"))["cases"]
    done = rig(*next(each["command"] for each in cases if each["id"] == case).split()[1:])
    assert done.returncode == code
    assert said in done.stderr
    if code == 0 and "No weld" not in said:
        assert json.loads(done.stdout)["welds"][0]["damage"] > 0


def test_noise_on_a_high_mean_draws_a_warning_and_the_gate_removes_it(rig, tmp_path):
    forces, history = tmp_path / "forces.csv", tmp_path / "history.csv"
    forces.write_text("weld,case,d,t,fx,fy,fz,mx,my\nlap,pull,5,1,10,0,0,0,5\n", "ascii")
    clean = np.linspace(200, 300, 3000)

    def run(values, *flags):
        np.savetxt(history, values)
        done = rig("weld", "life", forces, "--history", history, *CURVE, "--json", *flags)
        return json.loads(done.stdout)["welds"][0]["damage"], "Ripples" in done.stderr

    noisy = clean + 0.03 * (-1) ** np.arange(3000)
    (damage, warned), (inflated, warns) = run(clean), run(noisy)
    assert (warned, warns) == (False, True)
    assert inflated > 3 * damage
    assert run(noisy, "--gate-percent", 1) == (pytest.approx(damage, rel=0.01), False)


@pytest.mark.parametrize(("scale", "outside"), [(0.1, True), (1, False), (5, True)])
def test_a_curves_warnings_and_tested_range_travel_with_it(rig, tmp_path, scale, outside):
    tests, curve, forces = tmp_path / "tests.csv", tmp_path / "curve.toml", tmp_path / "forces.csv"
    rows = zip([1.0, 1.0, 1.05, 1.05, 1.1, 1.1], [9e5, 4e5, 7e5, 3e5, 6e5, 2e5], strict=True)
    text = "".join(f"5,1,{load},0,{cycles:.0f}\n" for load, cycles in rows)
    tests.write_text("d_mm,t_mm,load_range_kn,load_ratio,cycles\n" + text, "ascii")
    assert rig("weld", "calibrate", tests, "--out", curve).returncode == 0
    rows = f"A,0,5,1,0,0,0,0,0\nA,1,5,1,{1050 * scale},0,0,0,{525 * scale}\n"
    forces.write_text("weld,time,d,t,fx,fy,fz,mx,my\n" + rows, "ascii")
    warnings = json.loads(rig("weld", "life", forces, "--curve", curve, "--json").stdout)[
        "warnings"
    ]
    assert any("hardly fix the curve's slope" in warning for warning in warnings)
    # Rupp's stress is 1 / (5π) + 0.6 · 1.872 / 10 = 0.176 MPa for each newton.
    used = f"tested only from 176 to 194 MPa, and is used at {0.17598 * 1050 * scale:.0f} MPa"
    assert any(used in warning for warning in warnings) is outside


@pytest.mark.skipif(UNDER_WINE, reason="Dask waits for a coarse clock, and Wine has a fine one")
def test_a_dask_cluster_gives_exactly_the_results_of_threads(rig, monkeypatch):
    monkeypatch.setattr(life, "_MAX_CHUNK_WELDS", 5)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        there = lives(rig, FORCES, "--history", ROAD, "--scheduler", cluster.scheduler_address)
        assert cluster.scheduler.n_tasks == 4  # the shared history, and three chunks
    assert there == lives(rig, FORCES, "--history", ROAD)


def test_a_job_of_several_chunks_shows_progress(rig, monkeypatch):
    monkeypatch.setattr(life, "_MAX_CHUNK_WELDS", 5)
    monkeypatch.setattr("rig.cli.output.LOG_EVERY_S", 0)
    assert "Welds: 10 of 12" in rig("weld", "life", FORCES, "--history", ROAD, *CURVE).stderr


def test_the_files_agree_with_each_other_and_a_welds_name_stays_text(rig, tmp_path):
    forces, out, name = tmp_path / "forces.csv", tmp_path / "out", r"=[red]$\x$"
    forces.write_text(FORCES.read_text("ascii").replace("L6", name), "ascii")
    curve = WELD_LIFE / "stainless.toml"
    assert (
        name
        in rig("weld", "life", forces, "--history", ROAD, "--curve", curve, "--out", out).stdout
    )
    rows = list(csv.DictReader((out / "life.csv").read_text("utf-8-sig").splitlines()))
    assert rows[0]["weld"] == f"'{name}"
    b10, b50, b90 = (float(rows[0][f"b{percent}_repeats"]) for percent in (10, 50, 90))
    assert b90 / b50 == pytest.approx(b50 / b10) == pytest.approx(10 ** (1.2815516 * 0.3))
    angles = list(csv.DictReader((out / "angles.csv").read_text("utf-8-sig").splitlines()))
    assert angles[0][f"damage_{rows[0]['angle_deg']}_deg"] == rows[0]["damage"]
    vtk = (out / "life.vtk").read_text("ascii").splitlines()
    assert vtk[vtk.index("POINTS 12 double") + 1] == "250 40 0"
    damage = vtk[vtk.index("damage 1 12 double") + 1 :][:12]
    assert list(map(float, damage)) == pytest.approx([float(row["damage"]) for row in rows])
    assert all(imread(out / picture).std() > 0.05 for picture in ("polar.png", "map.png"))


def test_a_weld_without_load_has_no_damage_and_is_still_drawn(rig, tmp_path):
    header = "weld,case,d,t1,t2,fx,fy,fz,mx,my,x,y\n"
    (forces := tmp_path / "f.csv").write_text(header + "1,bending,5,1,1,0,0,0,0,0,0,0\n", "ascii")
    (weld,) = lives(rig, forces, "--history", ROAD, "--out", tmp_path)
    assert (weld["damage"], weld["location"], weld["b50_repeats"]) == (0, None, None)
    assert (tmp_path / "map.png").exists()


def test_an_input_is_never_overwritten(rig, tmp_path):
    forces = shutil.copy(FORCES, tmp_path / "life.csv")
    done = rig("weld", "life", forces, "--history", ROAD, *CURVE, "--out", tmp_path)
    assert (done.returncode, forces.read_bytes()) == (2, FORCES.read_bytes())


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--history", ROAD], "give an S-N curve"),
        (CURVE, "give their history"),
        (["--history", ROAD, *CURVE, "--sn-exponent", 0.2], "--sn-exponent"),
        (["--history", ROAD, *CURVE, "--sn-knee-cycles", 1e6], "together"),
        (["--history", WELD_LIFE, *CURVE], "folder"),
        (["--history", ROAD, *CURVE, "--channel", "roll=torsion"], "no load case 'roll'"),
    ],
)
def test_bad_input_exits_2(rig, flags, cause):
    done = rig("weld", "life", FORCES, *flags)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr


def test_a_reversing_shear_that_the_principal_stress_misses_draws_a_warning(rig, tmp_path):
    forces, history = tmp_path / "forces.csv", tmp_path / "history.csv"
    forces.write_text(
        "weld,case,d,t1,t2,fx_n,fy_n,fz_n,mx_nmm,my_nmm\nlap,pull,5,1,1,1000,0,0,0,500\n", "ascii"
    )
    history.write_text("pull\n1\n-1\n", "ascii")
    command = "weld", "life", forces, "--history", history, "--json"
    command += "--sn-intercept-mpa", 2000, "--sn-exponent", -0.2
    assert "too low in weld lap" in json.loads(rig(*command).stdout)["warnings"][0]
    planes = json.loads(rig(*command, "--nugget", "planes").stdout)
    shear_mpa = 16 * 1000 / (3 * np.pi * 5**2)
    assert planes["welds"][0]["nugget"] == pytest.approx((2 * shear_mpa / 2000) ** 5, rel=0.1)
    assert not planes["warnings"]
