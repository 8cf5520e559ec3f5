"""Have Coq check the example laws, with no axiom, and reject the misprints. It needs `coqc`."""

import re
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from benchmarks.measure import print_heading, print_row
from dftcheck.proof.coq.theorems import coq_text
from tests.support.models import algebra, example

# Every construct of the language, and names that Coq could take for its own.
UNUSUAL = """
assume ALL_DISTINCT(fun, "a*) Qed.", time);
let "x y" = VOT(2, fun, time, t0);
let Type = "x y" . "x y";
law "odd name": Type = fun . time + fun . t0 + time . t0;
law odd_name: fun ⊴ "a*) Qed." = fun ◁ "a*) Qed.";
law long: PAND(A, B, é) + POR(A, B, A') = é . (A <= B) . (B <= é) + (A <= B) . (A <= A');
law spare: SHARED_SPARE(A, NEVER, C, D) = WSP(A, C, D) given ALL_DISTINCT(A, C, D), C Δ D = NEVER;
law starts: hsp(A, B) = FDEP(B, B) given A = ALWAYS, NEVER_EVENTS(A, C);
"""
VACUOUS = "law vacuous: A = B given A = ALWAYS, COLD_SPARE(A);"
# The reals from 0 to infinity are times. Only this needs axioms: those of Coq's reals.
REALS = """
From Coq Require Import Lra ProofIrrelevance Reals.
Definition real_leb (a b : option nonnegreal) :=
  match a, b with _, None => true | None, _ => false | Some x, Some y => if Rle_dec x y then true else false end.
Definition reals : Times.
Proof.
  refine (Build_Times _ real_leb (Some (mknonnegreal 0 (Rle_refl 0))) None _ _ _ _ _);
    repeat match goal with |- forall _ : option _, _ => intros [[] |] end; simpl;
    repeat destruct (Rle_dec _ _); simpl in *; try congruence; try lra.
  intros _ _. assert (nonneg = nonneg0) as -> by lra. repeat f_equal. apply proof_irrelevance.
Qed.
"""


def coqc(text):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "laws.v").write_text(text, "utf-8")
        return subprocess.run(["coqc", "laws.v"], cwd=folder, capture_output=True, text=True)


def check(title, laws):
    start = time.perf_counter()
    text = coq_text(laws)
    written = time.perf_counter()
    theorems = re.findall(r"^Theorem (\S+)", text, re.MULTILINE)
    done = coqc(text + "".join(f"Print Assumptions {name}.\n" for name in theorems))
    is_closed = done.stdout.splitlines() == ["Closed under the global context"] * len(theorems)
    passed = done.returncode == 0 and is_closed and sum(name.startswith("law_") for name in theorems) == len(laws.laws)
    result = "checked, with no axiom" if passed else f"FAILED: {done.stderr or done.stdout}"
    print_row(title, len(laws.laws), f"{written - start:.1f}", f"{time.perf_counter() - written:.1f}", result)
    return passed


def is_rejected(laws):
    """In the proof that is marked as wrong, so that Coq has accepted the statement."""
    text = coq_text(laws)
    line = re.search(r"line (\d+)", coqc(text).stderr)
    proof = re.search(r"Proof\. \(\*.*?Qed\.", text, re.DOTALL)
    rejected = (
        line and proof and text.count("\n", 0, proof.start()) < int(line[1]) <= text.count("\n", 0, proof.end()) + 1
    )
    print_row(laws.laws[0].name, 1, "", "", "rejected" if rejected else "NOT REJECTED")
    return rejected


def main():
    if not shutil.which("coqc"):
        sys.exit("coqc is not installed; on Debian, apt-get install coq")
    print_heading("laws", "number", "writing, s", "coqc, s", "result")
    results = [check(name, example(f"laws/{name}")) for name in ("laws.dfx", "benchmarks.dfx")]
    results.append(check("unusual spellings", algebra(UNUSUAL)))
    misprints = example("laws/misprints.dfx")
    results += [is_rejected(replace(misprints, laws=(law,))) for law in misprints.laws]
    results.append(is_rejected(algebra(VACUOUS)))
    done = coqc(coq_text(replace(misprints, laws=())) + REALS)
    print_row("the reals are times", "", "", "", f"FAILED: {done.stderr}" if done.returncode else "checked")
    sys.exit(not all(results) or done.returncode != 0)


if __name__ == "__main__":
    main()
