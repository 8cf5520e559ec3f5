"""Convert plants to Open-PSA, and certify each copy against its source.

    python -m benchmarks.conversions plant/*.JSInp

For each file it writes the copy, reads that back, and has the checker accept a certificate of their equivalence. It
prints the CPU time of each step, and fails if a copy is not certified or has lost an event tree.
"""

import sys
import time
from collections import Counter
from contextlib import contextmanager

from dftcheck.certificate.claims import Claim
from dftcheck.formats.loading import load_any_model, parse_any_model
from dftcheck.formats.writing import tree_text
from dftcheck.proof.certifying.writer import certify
from dftcheck.runtime.errors import DftcheckError, Source


@contextmanager
def timed(seconds, step):
    start = time.process_time()
    yield
    seconds[step] += time.process_time() - start


def certify_copy(path, seconds):
    """Convert one file, and return the number of its tops and the size of its certificate."""
    with timed(seconds, "read"):
        model = load_any_model(path)
    with timed(seconds, "write"):
        text = tree_text(model, ".xml").text
    with timed(seconds, "read back"):
        copy = parse_any_model(Source("copy.xml", text))
    with timed(seconds, "certify and check"):
        certificate = certify(Claim(), model, copy)
    if {name: set(tree.sequences) for name, tree in model.event_trees.items()} != {
        name: set(tree.sequences) for name, tree in copy.event_trees.items()
    }:
        raise DftcheckError("the copy has other event trees")
    return len(model.tops), len(certificate)


def main(paths):
    seconds, tops, size, failed = Counter(), 0, 0, 0
    for path in paths:
        try:
            own_tops, own_size = certify_copy(path, seconds)
        except DftcheckError as error:
            failed += 1
            print(f"{path}: {error}", flush=True)
        else:
            tops, size = tops + own_tops, size + own_size
    print(f"{len(paths) - failed} of {len(paths)} copies certified: {tops:,} tops, {size / 1e6:.1f} MB of certificates")
    print(", ".join(f"{step} {took:.1f} s" for step, took in seconds.items()))
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]) if sys.argv[1:] else __doc__)
