"""The fast placement model against CalculiX's solid, and Ertas and Sonmez's four cases.

`--plastic` also solves the first case's best layout with plasticity and contact (minutes).
"""

import json
import os
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.stats import spearmanr

from rig.welds.files.calculix import elastic_deck
from rig.welds.jobs import ccx
from rig.welds.jobs.verification import force_difference_percent, verify
from rig.welds.placement.constraints import Room
from rig.welds.placement.joint import LapJoint, Layout, Loading
from rig.welds.placement.life import elastic_amplitudes, strain_amplitudes
from rig.welds.placement.mesh import FINE
from rig.welds.placement.model import solve
from rig.welds.placement.solid import build_solid
from rig.welds.placement.strain_life import DIN_1623

JOINT = LapJoint(width_mm=40, t_mm=1, d_mm=4)
AXIAL, BOTH = Loading((1, 3)), Loading((1, 3), (1, 2))
LINEAR = replace(AXIAL, small_deflections=True)

# Welds and overlap. All are in one joint, since different sizes would rank too easily.
LAYOUTS = {
    "two across": ([[0, -9.5], [0, 9.5]], 31),
    "two across, close": ([[0, -4], [0, 4]], 24),
    "two across, at the edges": ([[0, -16], [0, 16]], 24),
    "two across, shortest overlap": ([[0, -10], [0, 10]], 8),
    "two in line, close": ([[-5, 0], [5, 0]], 24),
    "two in line": ([[-15, 0], [15, 0]], 46),
    "two in line, far apart": ([[-36, 0], [36, 0]], 80),
    "two on a diagonal": ([[-12, -9], [12, 9]], 40),
    "two to one side": ([[-8, 4], [6, 14]], 36),
    "three across": ([[0, -13], [0, 0], [0, 13]], 20),
    "three in line": ([[-16, 0], [0, 0], [16, 0]], 48),
    "a triangle": ([[-8, -11], [8, 0], [-8, 11]], 32),
    "three scattered": ([[15, 6], [-10, -6.5], [0, 16]], 50),
    "a square": ([[-8, -10], [-8, 10], [8, -10], [8, 10]], 32),
}
OTHER_SIZES = [LapJoint(40, t_mm, d_mm) for t_mm, d_mm in [(2, 4), (2, 6), (0.8, 6), (0.5, 6)]]

# The paper's best welds, overlap and life. Its skewed layouts are mirrored in y, since its text
# does not say which way the transverse load points.
CASES = [
    (AXIAL, [[0, -11.84], [0, 11.84]], 18.48, 64_705),
    (BOTH, [[6.62, -12.98], [-5.1, 9.71]], 35.06, 19_865),
    (AXIAL, [[0.41, -14.26], [0, 0], [0, 14.35]], 16.5, 1_391_655),
    (BOTH, [[13.51, -12.12], [0, 0], [-13.25, 14.24]], 65.58, 168_356),
]
# The best rows across that searches have stopped at, by their welds, under the axial load.
ROWS_ACROSS = {2: [[17.7, -9.6], [17.7, 9.6]], 3: [[30, -14.1], [30, -0.2], [30, 14.3]]}


def layout_of(welds_mm: list[list[float]], overlap_mm: float) -> Layout:
    return Layout(np.array(welds_mm, dtype=float), overlap_mm)


def elastic_strains(
    joint: LapJoint, layout: Layout, loading: Loading, folder: Path
) -> tuple[float, float]:
    """The worst weld's elastic strain amplitude, by the fast model and by the solid."""
    solid, deck = build_solid(joint, layout), folder / ccx.ELASTIC
    deck.write_text(elastic_deck(solid, loading, loading.straightens), "ascii")
    fast = elastic_amplitudes(solve(joint, layout, loading).rim_strains(), joint.poisson)
    return fast.max(), ccx.rim_strains(deck, solid).max()


def compare_layouts(title: str, loading: Loading, folder: Path) -> None:
    print(f"\n{title}: microstrain, fast and solid")
    pairs = []
    for name, shape in LAYOUTS.items():
        pairs.append(elastic_strains(JOINT, layout_of(*shape), loading, folder))
        print(f"  {name:<30}{1e6 * pairs[-1][0]:6.0f}{1e6 * pairs[-1][1]:6.0f}", flush=True)
    fast, solid = np.transpose(pairs)
    pair = np.array([len(welds) == 2 for welds, _ in LAYOUTS.values()])
    errors = fast / solid - 1
    yielded = np.divide(*np.vectorize(DIN_1623.neuber_strain)([fast, solid])) - 1
    print(
        f"  Spearman {spearmanr(fast, solid)[0]:.3f}, "
        f"of the {pair.sum()} pairs alone {spearmanr(fast[pair], solid[pair])[0]:.3f}\n"
        f"  strain {errors.min():+.1%} to {errors.max():+.1%}, "
        f"after Neuber's rule {yielded.min():+.1%} to {yielded.max():+.1%}"
    )


def compare_sizes(folder: Path) -> None:
    print("\nOther sizes, linear: two across, and two on a diagonal")
    layouts = [layout_of(*LAYOUTS[name]) for name in ("two across", "two on a diagonal")]
    for joint in OTHER_SIZES:
        errors = [np.divide(*elastic_strains(joint, each, LINEAR, folder)) - 1 for each in layouts]
        print(f"  t {joint.t_mm:g} mm, d {joint.d_mm:g} mm:", *(f"{e:+.1%}" for e in errors))


def optimize(welds: int, loading: Loading) -> Layout:
    command = [sys.executable, "-m", "rig", "weld", "optimize", f"--welds={welds}", "--json"]
    command += ["--width-mm=40", "--t-mm=1", "--d-mm=4", "--jobs=1", "--axial-kn=1,3"]
    command += ["--transverse-kn={},{}".format(*loading.transverse_kn)]
    before = os.times().children_user
    found = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    near = sum(optimum["life"] > 0.9 * found["life"] for optimum in found["optima"])
    print(f"\n{welds} welds, {loading}: {os.times().children_user - before:.0f} s of CPU")
    print(f"  {near} of {len(found['optima'])} starts within 10 % of the best life")
    for optimum in found["optima"]:
        places = np.round(optimum["welds_mm"], 1).tolist()
        print(f"    {places}, overlap {optimum['overlap_mm']:.1f}, life {optimum['life']:,.0f}")
    return layout_of(found["welds_mm"], found["overlap_mm"])


def check(name: str, layout: Layout, loading: Loading, folder: Path) -> None:
    ours, fine = (solve(JOINT, layout, loading, *mesh) for mesh in ([], [FINE]))
    linear = solve(JOINT, layout, replace(loading, small_deflections=True))
    strain, fine_strain, linear_strain = (
        strain_amplitudes(each.rim_strains(), DIN_1623).max() for each in (ours, fine, linear)
    )
    loads, fine_loads = (np.diff(each.loads(), axis=0)[0] for each in (ours, fine))
    print(
        f"  {name}: {layout.welds_mm.round(1).tolist()}, overlap {layout.overlap_mm:.1f}, "
        f"strain {strain:.5f}, life {DIN_1623.cycles(strain):,.0f}, "
        f"with small deflections {DIN_1623.cycles(linear_strain):,.0f}\n"
        f"    rules broken by {Room(JOINT, 80).violation_mm(layout):g} mm, out of balance by "
        f"{np.abs(ours.loads()[..., :2].sum(axis=1) - loading.forces_n).max():.0e} N\n"
        f"    finer mesh: {differences(loads, fine_loads)}, strain {strain / fine_strain - 1:.2%}"
    )
    if ccx.is_installed():
        solid = build_solid(JOINT, layout)
        ccx.write_decks(folder, solid, loading, DIN_1623)
        print(f"    CalculiX: {differences(loads, ccx.elastic_loads(folder, solid))}", flush=True)


def life_of(layout: Layout, loading: Loading) -> float:
    strains = strain_amplitudes(solve(JOINT, layout, loading).rim_strains(), DIN_1623)
    return DIN_1623.cycles(strains.max())


def differences(loads: np.ndarray, reference: np.ndarray) -> str:
    moments = np.abs(loads - reference)[:, 3:] / np.linalg.norm(reference[:, 3:5], axis=1).max()
    return (
        f"force {force_difference_percent(loads, reference):.2f}%, "
        f"bending {moments[:, :2].max():.2%}, torque {moments[:, 2].max():.2%}"
    )


def main(folder: Path) -> None:
    if ccx.is_installed():
        compare_layouts("Axial load, large deflections", AXIAL, folder)
        compare_layouts("Axial load, linear", LINEAR, folder)
        compare_layouts("Both loads, linear", BOTH, folder)
        compare_sizes(folder)
    best = []
    for loading, welds_mm, overlap_mm, life in CASES:
        best.append(optimize(len(welds_mm), loading))
        check("ours", best[-1], loading, folder)
        check(f"the paper's ({life:,} cycles)", layout_of(welds_mm, overlap_mm), loading, folder)
        if loading is AXIAL:
            row = layout_of(ROWS_ACROSS[len(welds_mm)], 80)
            lives = (f"{life_of(row, each):,.0f}" for each in (AXIAL, LINEAR))
            print("  a row across: life {}, with small deflections {}".format(*lives))
    if "--plastic" in sys.argv and ccx.is_installed():
        print("\nThe first case's best:", verify(solve(JOINT, best[0], AXIAL), DIN_1623, folder))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
