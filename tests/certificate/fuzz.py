"""Fuzz the reader and the checker of certificates with atheris.

python -m tests.certificate.fuzz FOLDER [-max_total_time=300] [other libFuzzer flags]
"""

import json
import random
import sys
from pathlib import Path

from dftcheck.certificate.checker import verify
from dftcheck.certificate.claims import Claim, Match, Relation
from dftcheck.reports.certificate import verification_json, verification_lines
from dftcheck.reports.text import diagnostic_lines, plain
from dftcheck.runtime.errors import InputError, Source
from tests.certificate.certificates import certificate, mutated
from tests.support.models import algebra, tree

_SPARES = "T pand G H; G csp A S; H csp B S; D pdep=0.5 X A"
_SPLIT = Claim(matches=(Match(("B",), ("B", "C")),))
# A claim, models of which it holds, and a last model with which no claim of any kind does. The first byte picks one.
CASES = [
    (Claim(), [tree(_SPARES), tree(f"U and T H; {_SPARES}")], tree(f"U or T H; {_SPARES}")),
    (Claim(), [tree("T csp A B"), algebra("toplevel CSP(A, B_a);")], algebra("toplevel A;")),
    (Claim(Relation.REDUNDANT), [tree("T csp A B"), tree("T csp A B C")], tree("T or A B C")),
    (_SPLIT, [tree("T pand A B", B="lambda=2"), tree("T pand A G; G or B C")], tree("T or A B C")),
    (
        Claim(Relation.LAWS),
        [algebra("law x: A < B = A <= B given ALL_DISTINCT(A, B);")],
        algebra("law x: A < B = A <= B;"),
    ),
]


def check_case(case):
    """Any text gives a verdict or a clean error, and never verifies a false claim."""
    _, models, wrong = CASES[case[0] % len(CASES) if case else 0]
    source = Source("case", case[1:].decode(errors="replace"))
    try:
        result = verify(source, *models, safer=True, logic_only=True, match_events=True)
        lines = verification_lines(result, models)
        json.dumps(verification_json(result, models))
        assert not verify(source, *models[:-1], wrong, safer=True).holds
    except InputError as error:
        lines = [line for problem in error.problems for line in diagnostic_lines(problem)]
    assert lines and all(plain(line).isprintable() for line in lines)


def seed_cases():
    documents = (certificate(*models, claim=claim) for claim, models, _ in CASES)
    return [bytes([index]) + json.dumps(document).encode() for index, document in enumerate(documents)]


def main(folder, *flags):
    import atheris

    def mutate(case, most, seed):
        """Mostly keep the JSON whole, so that the checker is reached."""
        rng = random.Random(seed)
        try:
            if rng.random() < 0.7:
                return (case[:1] + json.dumps(mutated(rng, json.loads(case[1:]))).encode())[:most]
        except (ValueError, LookupError, TypeError, RecursionError):
            pass
        return atheris.Mutate(case, most)

    Path(folder).mkdir(parents=True, exist_ok=True)
    for index, case in enumerate(seed_cases()):
        Path(folder, f"seed-{index}").write_bytes(case)
    atheris.instrument_all()
    defaults = ["-max_total_time=300", "-max_len=20000", "-timeout=30", f"-artifact_prefix={folder}/"]
    atheris.Setup([sys.argv[0], folder, *defaults, *flags], check_case, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
