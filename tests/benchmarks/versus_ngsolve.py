"""femheat's time over NGSolve's, on the same mesh with quadratic elements and equal answers.

`versus_ngsolve.py [NAME ...] [--runs N]`. NGSolve's set-ups are each tried once, and then the best
one alternates with femheat. steady-3d-large has ten times the unknowns of steady-3d, and is timed
against femheat on that.
"""

import argparse
import json
import subprocess
import sys
from pathlib import Path
from statistics import median

import workloads

# Its h1amg is ten times slower than these in 2D.
SETUPS = {
    "steady-2d": ["multigrid", "sparsecholesky"],
    "steady-3d": ["local", "multigrid"],
    "hourly-year": ["sparsecholesky"],
}


def run(name, program):
    dim, size = workloads.WORKLOADS[name]
    workloads.mesh_file(dim, size)
    workloads.mesh_file(dim, workloads.warm_up_size(dim))
    command = [sys.executable, Path(__file__).with_name("workloads.py"), name, program]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    return json.loads(printed.splitlines()[-1])


def text(results):
    seconds, peak = median(r["seconds"] for r in results), max(r["bytes"] for r in results)
    return f"{seconds:.2f} s, {peak / 1e9:.2f} GB"


def compare(name, runs):
    if name == "steady-3d-large":
        other, rival = "femheat on steady-3d, per unknown", ("steady-3d", "femheat")
    else:
        trials = {
            setup: run(name, setup)["seconds"] for setup in SETUPS[name] if len(SETUPS[name]) > 1
        }
        other = min(trials, key=trials.get, default=SETUPS[name][0])
        rival = name, other
    ours, theirs = zip(*[(run(name, "femheat"), run(*rival)) for _ in range(runs)], strict=True)
    ratio = median(
        a["seconds"] / a["unknowns"] / (b["seconds"] / b["unknowns"])
        for a, b in zip(ours, theirs, strict=True)
    )
    apart = abs(ours[0]["flow"] / theirs[0]["flow"] - 1)
    if name != "steady-3d-large" and (apart > 1e-6 or ours[0]["unknowns"] != theirs[0]["unknowns"]):
        sys.exit(f"The answers differ on {name}: {ours[0]} and {theirs[0]}")
    row = [name, f"{ours[0]['unknowns']:,}", text(ours), f"{text(theirs)} ({other})"]
    print("|", " | ".join([*row, f"{ratio:.3f}", f"{apart:.0e}"]), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=["steady-2d", "steady-3d", "hourly-year"])
    parser.add_argument("--runs", type=int, default=5)
    arguments = parser.parse_args()
    print(
        "| Workload | Unknowns | femheat | Compared with | Ratio | Flows apart |\n"
        + "|---" * 6
        + "|"
    )
    for each in arguments.names:
        compare(each, arguments.runs)
