"""Mutants of the models in `tests/inputs/mutated`: every token changed in several ways, and some changes in pairs."""

import random
import re
from functools import cache
from itertools import combinations, pairwise
from typing import NamedTuple

from tests.support.models import ROOT

# The files of each kind of model, the main one first.
KINDS = {
    "static": ("static.dft",),
    "dynamic": ("dynamic.dft",),
    "maintained": ("maintained.dft",),
    "repaired": ("repaired.dft",),
    "safety": ("safety.dft", "logic.dft", "rates.csv"),
    "flags": ("flags.dft",),
    "plant": ("plant.xml",),
    "overhauled": ("overhauled.dft",),
    "ftap": ("plant.ftp",),
}
_NUMBER = r"\d+\.?\d*(?:e-?\d+)?"
_GALILEO_TOKEN = re.compile(rf'"[^"]*"|\d+of\d+|insp|{_NUMBER}|/[hy]|\w+|\S')
_XML_TAG = re.compile(r"<(/?)([\w-]+)[^>]*?(/?)>")
_FACTORS = 1.01, 1.04, 0.9, 1.3, 0.6, 1.9, 2.5, 10, 0.1
# Each word is replaced by each other word of its group.
_GROUPS = [
    ["and", "or", "pand", "por", "wsp", "csp", "seq", "mutex", "fdep", "1of3", "2of3", "3of3"],
    ["lambda", "prob", "dorm", "repair", "res", "interval", "phases"],
    ["test", "mttr", "offset", "overhaul"],
    ["dc", "ptc"],
    ["beta", "betad"],
    ["FIT", "/h", "/y", "h", "d", "y"],
    ["*", "/", "+", "-"],
    ["true", "false"],
    ["years-1", "hours-1", "fit", "float"],
    ["beta-factor", "MGL", "alpha-factor"],
]
_TAG_GROUPS = [["and", "or", "xor", "nand", "nor", "not"], ["mul", "div", "add", "min", "max"]]
_OTHER_NAMES = 3
_RENAMED_MUTANTS = 60


class Mutation(NamedTuple):
    """The replacement of a stretch of one file."""

    file: str
    start: int
    end: int
    text: str
    factor: float = 1.0  # if it replaces a number by another, the new over the old


class Mutant(NamedTuple):
    """A model with one or two mutations. The gate may also be shown one name changed throughout, which is harmless."""

    kind: str
    mutations: tuple[Mutation, ...]
    renamed: str = ""

    def files(self):
        files = dict(original(self.kind))
        for file, start, end, text, _ in sorted(self.mutations, reverse=True):
            files[file] = files[file][:start] + text + files[file][end:]
        if self.renamed:
            files = {file: re.sub(rf"\b{self.renamed}\b", f"{self.renamed}_2", text) for file, text in files.items()}
        return files

    def __str__(self):
        changes = []
        for file, start, end, text, _ in self.mutations:
            whole = original(self.kind)[file]
            changes.append(f"{file}:{whole.count(chr(10), 0, start) + 1}: {whole[start:end]!r} made {text!r}")
        return "; ".join([*changes, *[f"{self.renamed} renamed"] * bool(self.renamed)])


@cache
def original(kind):
    return {file: (ROOT / "tests/inputs/mutated" / file).read_text("utf-8") for file in KINDS[kind]}


@cache
def all_mutants():
    """Every mutant, in a fixed order in which the kinds are mixed."""
    rng, mutants = random.Random(0), []
    for kind in KINDS:
        names = _names(kind)
        mutations = [
            mutation
            for file, text in original(kind).items()
            for mutation in (_xml_mutations if file.endswith(".xml") else _galileo_mutations)(file, text, names, rng)
            if mutation.text != text[mutation.start : mutation.end]
        ]
        mutations = list(dict.fromkeys(mutations))
        mutants += [Mutant(kind, (mutation,)) for mutation in mutations]
        mutants += [Mutant(kind, pair) for pair in _pairs_of_numbers(mutations, rng)]
        slight = [mutation for mutation in mutations if mutation.factor in (1.01, 1.04, 0.9, 1.3)]
        for source in mutations, slight:
            mutants += [Mutant(kind, (rng.choice(source),), rng.choice(names)) for _ in range(_RENAMED_MUTANTS // 2)]
    rng.shuffle(mutants)
    return mutants


def _names(kind):
    """The names of the gates, events, parameters and so on."""
    text = "\n".join(original(kind).values())
    if KINDS[kind][0].endswith(".ftp"):  # its keywords are in capitals, and its names are not
        return sorted(set(re.findall(r"\b[A-Z][a-z]\w*", text)))
    defined = r'<define-[\w-]+ name="(\w+)"|(?:^|; )(?:param )?(?!toplevel|include|name)(\w+)[ ,]'
    return sorted({first or second for first, second in re.findall(defined, text, re.MULTILINE)})


def _pairs_of_numbers(mutations, rng):
    """For each two numbers, changes that cancel, and others that may add up: all of these for neighbours."""
    by_place = {}
    for mutation in mutations:
        if mutation.factor in _FACTORS:
            by_place.setdefault((mutation.file, mutation.start), {})[mutation.factor] = mutation
    factors = [(1.04, 1.04), (0.9, 0.9), (1.3, 0.6), (0.9, 1.04), (1.01, 1.01)]
    for first, second in combinations(by_place, 2):
        is_near = (first, second) in pairwise(by_place)
        for ours, theirs in (0.1, 10), *(factors if is_near else [rng.choice(factors)]):
            yield by_place[first][ours], by_place[second][theirs]


def _other_tokens(file, start, token, names, rng):
    """The mutations that put another number, name or keyword in the place of a token."""
    place = file, start, start + len(token)
    if re.fullmatch(_NUMBER, token):
        value = float(token)
        if value:
            yield from (Mutation(*place, f"{value * factor:.10g}", factor) for factor in _FACTORS)
        for other in 0, 1, 0.001:
            yield Mutation(*place, str(other), other / value if value else float("inf"))
    elif token in names:
        others = rng.sample([name for name in names if name != token], _OTHER_NAMES)
        yield from (Mutation(*place, name) for name in (*others, f"{token}x"))
    else:
        yield from (Mutation(*place, word) for group in _GROUPS if token in group for word in group)


def _galileo_mutations(file, text, names, rng):
    """Each token replaced, dropped, doubled and swapped with the next; and each attribute and line dropped.

    The tokens of tables and of FTAP are alike, so it serves those too.
    """
    tokens = list(_GALILEO_TOKEN.finditer(text))
    for token in tokens:
        yield from _other_tokens(file, token.start(), token[0], names, rng)
        yield Mutation(file, *token.span(), "")
        if token[0] in names:
            yield Mutation(file, *token.span(), f"{token[0]} {token[0]}")
            yield Mutation(file, *token.span(), f"{token[0]} {rng.choice(names)}")
    for first, second in pairwise(tokens):
        if first[0] in names and second[0] in names:
            yield Mutation(file, first.start(), second.end(), f"{second[0]} {first[0]}")
    for pattern in r" \w+=[^ ;]+", r".*\n":
        yield from (Mutation(file, *found.span(), "") for found in re.finditer(pattern, text))


def _xml_mutations(file, text, names, rng):
    """Each attribute's value replaced; and each element dropped, doubled, unwrapped and given another tag."""
    for found in re.finditer(r' [\w-]+="([^"]*)"', text):
        yield from _other_tokens(file, found.start(1), found[1], names, rng)
        yield Mutation(file, *found.span(), "")
    opened = []
    for tag in _XML_TAG.finditer(text):
        is_closing, name, is_empty = tag.groups()
        if not is_closing and not is_empty:
            opened.append(tag)
            continue
        first = opened.pop() if is_closing else tag
        place, inner = (file, first.start(), tag.end()), text[first.end() : tag.start()]
        yield from (Mutation(*place, other) for other in ("", text[first.start() : tag.end()] * 2, inner))
        for group in (group for group in _TAG_GROUPS if name in group):
            yield from (Mutation(*place, f"<{other}>{inner}</{other}>") for other in group)
