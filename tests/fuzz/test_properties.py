"""The fuzzer's properties on a few seeded mutations."""

import random
from copy import deepcopy
from xml.etree import ElementTree

from dftcheck.formats.open_psa.schema import CONNECTIVES, OPERATORS
from tests.fuzz.properties import CASE_SUFFIXES, check_case, seed_cases
from tests.support.models import EXAMPLES, INPUTS


def test_mutated_examples_give_a_model_or_a_clean_error():
    rng = random.Random(0)
    seeds = seed_cases()
    for case in seeds:
        check_case(case)
        for _ in range(5):
            cut, donor = rng.randrange(1, len(case)), rng.choice(seeds)
            start = rng.randrange(len(donor))
            check_case(case[:cut] + donor[start : start + rng.randrange(12)] + case[cut + rng.randrange(6) :])


PLANTS = [EXAMPLES / "station.xml", INPUTS / "figures.xml", INPUTS / "event_tree.xml"]
VALUES = ("0", "1", "-1", "2", "0.5", "1e300", "1e-300", "true", "years", "fit", "alpha-factor", "phi-factor", "")


def rearranged(rng):
    """Well-formed XML, which changing bytes seldom leaves."""
    root, donor = (ElementTree.parse(rng.choice(PLANTS)).getroot() for _ in range(2))
    for _ in range(rng.choice([1, 1, 2, 3])):
        node = rng.choice(list(root.iter()))
        others = list(rng.choice([root, donor]).iter())
        match rng.randrange(5):
            case 0 if len(node):
                del node[rng.randrange(len(node))]
            case 1 if len(node):
                cousins = [child for other in others if other.tag == node.tag for child in other] or others
                node.insert(rng.randrange(len(node)), deepcopy(rng.choice(cousins)))
            case 2 if node.tag in CONNECTIVES or node.tag in OPERATORS:
                node.tag = rng.choice(list(CONNECTIVES if node.tag in CONNECTIVES else OPERATORS))
            case 3 if node.tag in ("float", "int"):
                donated = deepcopy(
                    rng.choice([other for other in others if other.tag in (*OPERATORS, node.tag)] or [node])
                )
                node.tag, node.attrib, node[:] = donated.tag, donated.attrib, list(donated)
            case _ if node.attrib:
                key = rng.choice(list(node.attrib))
                node.set(key, rng.choice([*VALUES, *(other.get(key) for other in others if other.get(key))]))
    return bytes([CASE_SUFFIXES.index(".xml")]) + ElementTree.tostring(root)


def test_rearranged_plants_give_a_model_or_a_clean_error():
    rng = random.Random(0)
    for _ in range(200):
        check_case(rearranged(rng))
