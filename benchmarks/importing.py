"""`rig import` on real machines' files, then its time and memory beside pandas. POSIX only."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
# Each group of real files, with the losses of stiffness to judge it at. None is separation.
REAL = {
    ("recordings/TST_*.csv",): (None, 25),
    ("recordings/instron-trends-15-1.csv", "exports/instron-wavematrix-trends.csv"): (25, 50),
    ("exports/mts793-german-specimen.dat", "exports/zwick-testxpert-tensile.csv"): (None,),
}

# What an engineer would write: each cycle's extremes, and no check, criterion or record.
PANDAS = """
import sys, pandas
table = pandas.read_csv(sys.argv[1], engine="c")
print(len(table.groupby("Cycle").agg(["min", "max"])) if "Force (kN)" in table else len(table))
"""
# Written by a process of its own, as a child's peak memory starts from its parent's.
WRITER = """
import sys, numpy as np
path, rows, per_cycle = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
noise = np.random.default_rng(1)
with open(path, "w") as file:
    if per_cycle == 1:
        file.write("Cycle,Max force (kN),Min force (kN),Max stroke (mm),Min stroke (mm)\\n")
    else:
        file.write("Cycle,Time (s),Force (kN),Stroke (mm)\\n")
    for first in range(0, rows, 100_000):
        row = np.arange(first, min(rows, first + 100_000))
        mm_per_kn = 0.05 / (1 - 0.5 * (row / rows) ** 8)
        kn = [10.0, 1.0] if per_cycle == 1 else [5.5 + 4.5 * np.sin(2 * np.pi * row / per_cycle)]
        columns = [row // per_cycle + 1, *([] if per_cycle == 1 else [row / per_cycle / 20])]
        columns += [x + noise.normal(0, 0.005, len(row)) for x in kn]
        columns += [x * mm_per_kn + noise.normal(0, 0.0003, len(row)) for x in kn]
        form = "%d" + ",%.4f" * (len(columns) - 1) + "\\n"
        file.write(form * len(row) % tuple(np.column_stack(columns).ravel().tolist()))
"""
# The writer's stiffness is 25 % down at this share of the rows.
TRUE_SHARE = 0.5 ** (1 / 8)


def measured(command: list[str]) -> tuple[str, str]:
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as child:
        assert child.stdout
        printed = child.stdout.read()
        _, status, usage = os.wait4(child.pid, 0)
    assert status == 0, command
    return printed, f"{usage.ru_utime + usage.ru_stime:5.1f} s {usage.ru_maxrss / 1000:5.0f} MB"


def real_machines() -> None:
    if not DATA.is_dir():
        print("The real files were skipped: they are in ../shared/data, which is not distributed.")
        return
    for names, losses in REAL.items():
        for percent in losses:
            print(f"At {percent} % lost:" if percent else "By separation:")
            with tempfile.TemporaryDirectory() as folder:
                command = [sys.executable, "-m", "rig", "import", *(str(DATA / x) for x in names)]
                command += ["--out", folder, "--target-cycles", "1e7", "--json"]
                command += ["--stiffness-loss-percent", str(percent)] if percent else []
                for each in json.loads(measured(command)[0])["specimens"]:
                    print(
                        f"  {each['file']:36}{each['control']:7}{each['load_range_kn']:10.5g} kN"
                        f"{each['cycles']:11,} cycles  {each['outcome']:10}"
                        f"{each['failure_cycle'] or 0:10,}"
                    )


def long_logs() -> None:
    for kind, per_cycle in (("samples", 40), ("peaks", 1)):
        for rows in (100_000, 1_000_000, 10_000_000):
            with tempfile.TemporaryDirectory() as folder:
                path = str(Path(folder) / "log.csv")
                subprocess.run(
                    [sys.executable, "-c", WRITER, path, str(rows), str(per_cycle)], check=True
                )
                flags = ["--target-cycles", "1e8", "--stiffness-loss-percent", "25", "--json"]
                printed, ours = measured(
                    [sys.executable, "-m", "rig", "import", path, "--out", folder, *flags]
                )
                life = json.loads(printed)["specimens"][0]["failure_cycle"]
                error = life / (TRUE_SHARE * rows / per_cycle) - 1
                _, theirs = measured([sys.executable, "-c", PANDAS, path])
                size_mb = Path(path).stat().st_size / 1e6
                print(
                    f"{rows:>10,} rows of {kind:7} {size_mb:4.0f} MB: rig {ours}, "
                    f"life off by {error:+.2%}; pandas {theirs}",
                    flush=True,
                )


if __name__ == "__main__":
    real_machines()
    long_logs()
