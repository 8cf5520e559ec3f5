"""A plant of safety functions in one file, beside one such function.

    python -m benchmarks.safety [--functions 200]

Every function has its own rates, so that none is solved by reusing another's result.
"""

import argparse
import json
import os
import random
import tempfile
from pathlib import Path

from benchmarks.measure import DFTCHECK, measure, print_heading, print_row


def function_text(name, rng):
    """A trip with voting sensors, a logic solver, and either two staggered valves or a pump with a stand-by."""
    sensor, logic, final = (f"{rng.randrange(200, 3000)}FIT" for _ in range(3))
    test = rng.choice(["0.5y", "1y", "2y"])
    sensors = [f"{name}_PT{number}" for number in (1, 2, 3)]
    lines = [f"{name} or {name}_Sensors {name}_Logic {name}_Final;", f"{name}_Sensors 2of3 {' '.join(sensors)};"]
    lines += (f"{each} lambda={sensor} dc=0.9 test={test} mttr=8h;" for each in sensors)
    lines += [f"{name}_Impulse ccf beta=0.02 betad=0.01 {' '.join(sensors)};"]
    lines += [f"{name}_Logic lambda={logic} dc=0.99 test={test} mttr=8h;"]
    if rng.random() < 0.8:
        figures = f"lambda={final} test={test} ptc=0.9 overhaul=10y mttr=1d"
        lines += [
            f"{name}_Final and {name}_A {name}_B;",
            f"{name}_A {figures};",
            f"{name}_B {figures} offset={test}/2;",
        ]
        lines += [f"{name}_Fouling ccf beta=0.05 {name}_A {name}_B;"]
    else:
        lines += [f"{name}_Final wsp {name}_A {name}_B;", f"{name}_A lambda={final} mttr=1d;"]
        lines += [f"{name}_B lambda={final} dorm=0.3 test={test} mttr=1d;"]
    return "\n".join(lines)


def plant_text(count):
    rng, names = random.Random(0), [f"SIF{number}" for number in range(1, count + 1)]
    return "\n".join([f"toplevel {' '.join(names)};", *(function_text(name, rng) for name in names), ""])


def cpu_of_children():
    """The seconds of CPU that finished child processes have used. Other work on the machine changes it little."""
    times = os.times()
    return times.children_user + times.children_system


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--functions", type=int, default=200)
    count = parser.parse_args().functions
    print_heading("Measure", "One function, seconds", f"{count} functions, seconds", "Ratio", "CPU seconds", "Peak MB")
    with tempfile.TemporaryDirectory() as folder:
        one, plant = Path(folder, "one.dft"), Path(folder, "plant.dft")
        one.write_text(plant_text(1))
        plant.write_text(plant_text(count))
        for key in ("mean_unavailability", "mean_frequency"):
            options = ["-t", "10y", f"--{key.replace('_', '-')}", "--format", "json"]
            alone = measure([DFTCHECK, "analyze", one, *options], limit=120)
            cpu_before = cpu_of_children()
            whole = measure([DFTCHECK, "analyze", plant, *options], limit=120)
            cpu = cpu_of_children() - cpu_before
            if alone.exit_code != 0 or whole.exit_code != 0:
                raise SystemExit(f"{key}: the exit codes are {alone.exit_code} and {whole.exit_code}")
            values = [top[key][0]["value"] for top in json.loads(whole.stdout)["tops"]]
            if len(values) != count or abs(values[0] / json.loads(alone.stdout)[key][0]["value"] - 1) > 1e-7:
                raise SystemExit(f"{key}: the first function has another value in the plant than by itself")
            seconds = (f"{alone.seconds:.2f}", f"{whole.seconds:.1f}", f"{whole.seconds / alone.seconds:.0f}")
            print_row(key.replace("_", " "), *seconds, f"{cpu:.1f}", f"{whole.megabytes:.0f}")


if __name__ == "__main__":
    main()
