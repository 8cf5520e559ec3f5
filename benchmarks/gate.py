"""Gate 50 changed models of about 100 elements, against one `prove` run on one of them.

python -m benchmarks.gate
"""

import json
import os
import random
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from benchmarks.measure import DFTCHECK, measure, print_heading, print_row

MODELS = 50
UNITS = 6
REPEATS = 3
TARGET = 10
# The edits of each scenario, taken in turn.
SCENARIOS = {
    "all refactored": ["refactored"],
    "mixed": ["refactored", "refactored", "refactored", "improved", "worsened"],
    "all improved": ["improved"],
    "all worsened": ["worsened"],
}
STATUSES = {"refactored": "equivalent", "improved": "safer", "worsened": "different"}


def unit(number, edit):
    """The gates and events of a subsystem with 17 elements."""
    gates = {
        "Unit": "or Cpu_ Drive_ Sensors_ Valves_",
        "Cpu": "wsp Main_ Spare_",
        "Trigger": "or Switch_ Supply_",
        "Control": "fdep Trigger_ Main_ Spare_",
        "Drive": "pand Clutch_ Motor_",
        "Sensors": "2of3 X_ Y_ Z_",
        "Valves": "and Inlet_ X_",
    }
    events = ["Main", "Spare", "Switch", "Supply", "Clutch", "Motor", "X", "Y", "Z", "Inlet"]
    if edit == "refactored":
        del gates["Control"], gates["Trigger"]
        gates |= {
            "Unit": "or Switch_ Supply_ Cpu_ Drive_ WithX_ WithoutX_",
            "WithX": "and X_ Sensors_",
            "Sensors": "or Y_ Z_ Inlet_",
            "WithoutX": "and Y_ Z_",
        }
        del gates["Valves"]
    elif edit == "improved":
        gates["Valves"] += " Outlet_"
        events.append("Outlet")
    elif edit == "worsened":
        gates["Valves"] = "or Inlet_ X_"
    return [f"{name}_ {rest}".replace("_", str(number)) for name, rest in gates.items()], [
        f"{e}{number}" for e in events
    ]


def model_text(seed, edit=None):
    """A refactoring rewrites every subsystem, and the other edits one."""
    lines = ["toplevel System", "System or " + " ".join(f"Unit{number}" for number in range(UNITS))]
    for number in range(UNITS):
        gates, events = unit(number, edit if edit == "refactored" or number == seed % UNITS else None)
        rng = random.Random(seed * UNITS + number)
        lines += gates + [f"{event} lambda={rng.randint(1, 99)}e-6 dorm=0.5" for event in events]
    return "".join(f"{line};\n" for line in lines)


def commit_models(root):
    for seed in range(MODELS):
        (root / f"m{seed}.dft").write_text(model_text(seed))
    identity = ["-c", "user.name=benchmark", "-c", "user.email=benchmark@example.invalid"]
    for arguments in (["init"], ["add", "."], [*identity, "commit", "--message=models"]):
        subprocess.run(["git", *arguments], cwd=root, check=True, capture_output=True)


def run_scenario(root, name, edits):
    chosen = [edits[seed % len(edits)] for seed in range(MODELS)]
    for seed, edit in enumerate(chosen):
        (root / f"m{seed}.dft").write_text(model_text(seed, edit))
    prove = measure([DFTCHECK, "prove", "HEAD:m0.dft", "m0.dft"], repeats=REPEATS, cwd=root)
    gate = measure([DFTCHECK, "gate", "--base", "HEAD", "--format", "json"], repeats=REPEATS, cwd=root)
    statuses = Counter(entry["status"] for entry in json.loads(gate.stdout)["models"])
    if statuses != Counter(STATUSES[edit] for edit in chosen) or prove.exit_code != int(chosen[0] != "refactored"):
        sys.exit(f"{name}: wrong answers: {dict(statuses)}, and prove exits with {prove.exit_code}")
    ratio = gate.seconds / prove.seconds
    print_row(name, f"{prove.seconds:.2f}", f"{gate.seconds:.2f}", f"{ratio:.1f}", "yes" if ratio < TARGET else "no")


def main():
    os.environ |= {"GIT_CONFIG_GLOBAL": os.devnull, "GIT_CONFIG_NOSYSTEM": "1"}
    print(f"{MODELS} changed models of {model_text(0).count(';') - 1} elements, on {os.cpu_count()} cores.")
    print_heading("Changes", "One prove (s)", "Gate (s)", "Ratio", f"Under {TARGET}")
    with tempfile.TemporaryDirectory() as folder:
        commit_models(Path(folder))
        for name, edits in SCENARIOS.items():
            run_scenario(Path(folder), name, edits)


if __name__ == "__main__":
    main()
