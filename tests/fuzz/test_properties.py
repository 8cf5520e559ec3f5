"""The fuzzer's properties on a few seeded mutations."""

import random

from tests.fuzz.properties import check_case, seed_cases


def test_mutated_examples_give_a_model_or_a_clean_error():
    rng = random.Random(0)
    seeds = seed_cases()
    for case in seeds:
        check_case(case)
        for _ in range(5):
            cut, donor = rng.randrange(1, len(case)), rng.choice(seeds)
            start = rng.randrange(len(donor))
            check_case(case[:cut] + donor[start : start + rng.randrange(12)] + case[cut + rng.randrange(6) :])
