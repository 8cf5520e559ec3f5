"""Single trees against stormpy, unless they get one of the warnings that Storm answers differently.

Storm runs without symmetry reduction and observes every element, since both of those short cuts can change its result.
"""

import math
import os
import random
import signal
import tempfile
from pathlib import Path

from dftcheck.checks.storm.differences import THOROUGH_EFFORT, storm_warnings
from dftcheck.formats.galileo.writer import galileo_text
from tests.support.differential import TIME, unreliability
from tests.support.random_trees import random_tree

STORM_SECONDS = 2


def storm_unreliability(text):
    """None where Storm gives none. It runs in a process of its own, since some trees crash it or hang it."""
    from benchmarks.storm_process import answers

    with tempfile.TemporaryDirectory() as folder:
        model, result = Path(folder, "model.dft"), Path(folder, "result")
        model.write_text(text)
        if (child := os.fork()) == 0:
            try:
                signal.alarm(STORM_SECONDS)
                for stream in 1, 2:
                    os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
                result.write_text(repr(answers(str(model), TIME, "observe-all")[0]))
            finally:
                os._exit(0)
        os.waitpid(child, 0)
        return float(result.read_text()) if result.exists() else None


def judge_against_storm(seed):
    tree = random_tree(random.Random(seed), 7)
    if storm_warnings(tree, THOROUGH_EFFORT):
        return ["skipped: warned that Storm differs"], []
    theirs = storm_unreliability(galileo_text(tree).text)
    if theirs is None or math.isnan(theirs):
        return ["skipped: Storm gives no value"], []
    ours = unreliability(tree)
    fault = f"Storm gives {theirs} and dftcheck {ours}\n{galileo_text(tree).text}"
    return ["compared"], [] if math.isclose(ours, theirs, rel_tol=1e-5, abs_tol=1e-6) else [fault]
