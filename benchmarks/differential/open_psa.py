"""Open-PSA models with negation and common-cause groups against SCRAM, and against enumeration.

The enumeration starts from the generator's own description, so it checks the reader too.
"""

import math
import random
import re
import subprocess
import tempfile
from itertools import combinations, product
from pathlib import Path
from typing import NamedTuple

from dftcheck.formats.loading import parse_model
from dftcheck.probability.analysis import analyze
from dftcheck.runtime.errors import Source
from tests.formats.open_psa import event, gate, model, named, tag

# Whether each operator holds, given its inputs and its two numbers.
OPERATORS = {
    "and": lambda inputs, *_: all(inputs),
    "or": lambda inputs, *_: any(inputs),
    "atleast": lambda inputs, low, _: sum(inputs) >= low,
    "not": lambda inputs, *_: not inputs[0],
    "nand": lambda inputs, *_: not all(inputs),
    "nor": lambda inputs, *_: not any(inputs),
    "xor": lambda inputs, *_: inputs[0] != inputs[1],
    "iff": lambda inputs, *_: inputs[0] == inputs[1],
    "imply": lambda inputs, *_: inputs[1] or not inputs[0],
    "cardinality": lambda inputs, low, high: low <= sum(inputs) <= high,
}
_ARITY = {"not": 1, "xor": 2, "iff": 2, "imply": 2}


class Formula(NamedTuple):
    operator: str
    inputs: list
    low: int
    high: int


class Group(NamedTuple):
    kind: str
    members: list
    total: float
    factors: dict  # by level


def _random_group(rng, members):
    kind = rng.choice(["beta-factor", "MGL", "alpha-factor", "phi-factor"])
    levels = {"beta-factor": [len(members)], "MGL": range(2, len(members) + 1)}.get(kind, range(1, len(members) + 1))
    factors = {level: rng.randint(1, 5) / 16 for level in levels}
    if 1 in factors:
        factors[1] += 1 - sum(factors.values())
    return Group(kind, members, rng.choice([0.1, 0.3]), factors)


def _share(group, size):
    """The part of the total that goes to each set of so many members, as the standard gives it."""
    count, factors = len(group.members), group.factors
    sets_with_a_member = math.comb(count - 1, size - 1)
    if group.kind == "beta-factor":
        return {1: 1 - factors[count], count: factors[count]}.get(size, 0)
    if group.kind == "MGL":
        return math.prod(factors[n] for n in range(2, size + 1)) * (1 - factors.get(size + 1, 0)) / sets_with_a_member
    if group.kind == "alpha-factor":
        return size * factors[size] / sum(n * factor for n, factor in factors.items()) / sets_with_a_member
    return factors[size]


def _random_model(rng):
    names = [f"e{index}" for index in range(rng.randint(3, 7))]
    sizes = rng.choice([[2], [3], [3], [2, 2]] if len(names) > 3 else [[2], [3]])
    groups = [_random_group(rng, names[2 * index :][:size]) for index, size in enumerate(sizes)]
    chances = {name: rng.choice([0.05, 0.2, 0.5]) for name in names[sum(sizes) :]}
    formulas, unused = {}, rng.sample(names, len(names))
    while len(unused) > 1:
        operator = rng.choice([*OPERATORS, "and", "or"])
        count = _ARITY.get(operator) or (3 if operator == "atleast" else rng.randint(2, 3))
        fresh = unused[: rng.randint(max(count - 1, 1), count)]
        inputs = list(dict.fromkeys([*fresh, *rng.sample([*names, *formulas], 3)]))[:count]
        low, high = (2, 2) if operator == "atleast" else sorted(rng.randint(0, count) for _ in range(2))
        formulas[name := f"g{len(formulas)}"] = Formula(operator, inputs, low, high)
        unused = [*(other for other in unused if other not in inputs), name]
    return formulas, chances, groups


def _enumerated(formulas, chances, groups):
    causes = {(name,): chance for name, chance in chances.items()}
    for group in groups:
        for size in range(1, len(group.members) + 1):
            causes |= dict.fromkeys(combinations(group.members, size), group.total * _share(group, size))
    weights = {frozenset(): 1.0}
    for members, chance in causes.items():
        before, weights = weights, {}
        for (failed, weight), (more, share) in product(before.items(), ((members, chance), ((), 1 - chance))):
            weights[failed.union(more)] = weights.get(failed.union(more), 0) + weight * share
    total = 0
    for failed, weight in weights.items():
        failed = set(failed)
        for name, (operator, inputs, low, high) in formulas.items():
            failed.update([name] * OPERATORS[operator]([listed in failed for listed in inputs], low, high))
        total += weight * (name in failed)
    return total


def _gates(name, formula, for_scram):
    operator, inputs, low, high = formula
    if for_scram and operator in ("iff", "imply", "cardinality"):
        # It lacks these, so they are given by their truth tables, with a row that never holds in case there is none.
        rows = [row for row in product((0, 1), repeat=len(inputs)) if OPERATORS[operator](row, low, high)]
        parts = [gate(f"{name}-{n}", tag("not", listed)) for n, listed in enumerate(inputs)]
        literals = [
            [listed if bit else f"{name}-{n}" for n, (listed, bit) in enumerate(zip(inputs, row, strict=True))]
            for row in rows
        ]
        literals += [[listed, f"{name}-{n}"] for n, listed in enumerate(inputs)]
        parts += [gate(f"{name}-row{n}", tag("and", *row)) for n, row in enumerate(literals)]
        return [*parts, gate(name, tag("or", *(f"{name}-row{n}" for n in range(len(literals)))))]
    numbers = {"atleast": {"min": low}, "cardinality": {"min": low, "max": high}}.get(operator, {})
    return [gate(name, tag(operator, *inputs, **numbers))]


def _xml(formulas, chances, groups, for_scram=False):
    parts = [part for name, formula in formulas.items() for part in _gates(name, formula, for_scram)]
    for index, group in enumerate(groups):
        members = tag("members", *(named("basic-event", name) for name in group.members))
        factors = tag("factors", *(tag("factor", factor, level=level) for level, factor in group.factors.items()))
        parts.append(
            named(
                "define-CCF-group",
                f"group{index}",
                members,
                tag("distribution", group.total),
                factors,
                model=group.kind,
            )
        )
    return model(named("define-fault-tree", "tree", *parts, *(event(name, chance) for name, chance in chances.items())))


def _scram_probability(text):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "model.xml").write_text(text)
        command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", "model.xml"]
        report = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=60)
    found = re.search(r'<sum-of-products[^>]* probability="([^"]+)"', report.stdout)
    return found and float(found[1])


def judge_model(seed):
    description = _random_model(random.Random(seed))
    text = _xml(*description)
    ours = analyze(parse_model(Source("model.xml", text)), [1]).unreliability[0].value
    expected, theirs = _enumerated(*description), _scram_probability(_xml(*description, for_scram=True))
    faults = [f"enumeration gives {expected}"] * (not math.isclose(ours, expected, rel_tol=1e-9, abs_tol=1e-15))
    faults += [f"SCRAM gives {theirs}"] * (theirs is not None and not math.isclose(ours, theirs, rel_tol=1e-5))
    negates = any(formula.operator not in ("and", "or", "atleast") for formula in description[0].values())
    labels = ["skipped: SCRAM gives no value" if theirs is None else "compared" if negates else "skipped: no negation"]
    labels += {f"with {group.kind}" for group in description[2]}
    return labels, [f"dftcheck gives {ours}, and {fault}\n{text}" for fault in faults]
