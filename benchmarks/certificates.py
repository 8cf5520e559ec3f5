"""The time to write and to verify a certificate, for every equivalent pair of a table.

    python -m benchmarks.certificates PAIRS.csv

The table has the columns left, right and verdict. Its paths start at its folder, or at the one above.
"""

import csv
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import DFTCHECK, measure, print_heading, print_row

LIMIT = 30.0


def equivalent_pairs(table):
    with table.open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            root = table.parent if (table.parent / row["left"]).exists() else table.parent.parent
            if row["verdict"] == "equivalent":
                yield row["right"], root / row["left"], root / row["right"]


def main(table):
    print_heading("pair", "prove, s", "prove and write, s", "verify, s", "kB")
    slowest, missed, count = [0.0, 0.0], [], 0
    for name, *models in equivalent_pairs(Path(table).resolve()):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "certificate")
            commands = ["prove", *models], ["prove", *models, "--certificate", path], ["verify", path, *models]
            runs = [measure([DFTCHECK, *command], limit=LIMIT) for command in commands]
            size = f"{path.stat().st_size / 1000:.0f}" if path.exists() else "none"
        print_row(name, *(f"{run.seconds:.2f}" if run.exit_code == 0 else "FAILED" for run in runs), size)
        slowest, count = [max(most, run.seconds) for most, run in zip(slowest, runs[1:], strict=True)], count + 1
        missed += [name] * any(run.exit_code != 0 for run in runs)
    print(f"\n{count - len(missed)} of {count} verified")
    print(f"at most {slowest[0]:.2f} s to prove and write, and {slowest[1]:.2f} s to verify")
    sys.exit(bool(missed) or not count)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
