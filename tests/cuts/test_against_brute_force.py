import random

import pytest

from dftcheck.cuts.listing import checking
from dftcheck.cuts.results import Mode
from dftcheck.cuts.search import cluster_search, solver
from dftcheck.cuts.sequences import cut_sequences
from dftcheck.semantics.stepper import Stepper
from tests.cuts.brute_force import minimal_sequences
from tests.cuts.random_forests import random_forest
from tests.support.random_trees import STATIC_KINDS, random_tree


def listed(result):
    return sorted(sequence for row in result.rows for sequence in row.sequences)


def assert_exact(tree):
    expected = sorted(minimal_sequences(tree))
    result = cut_sequences(tree, expand=True)
    assert listed(result) == expected
    assert result.complete
    assert result.cut_sets == len(set(map(frozenset, expected)))
    assert result.sequence_count == len(expected)
    assert result.row_count == len(result.rows)
    assert result.shortest == min(map(len, expected), default=None)
    assert all(row.sequence_count == len(row.sequences) for row in result.rows)


@pytest.mark.parametrize("seed", range(250))
def test_tangled_trees(seed):
    assert_exact(random_tree(random.Random(seed)))


@pytest.mark.parametrize("seed", range(150))
def test_trees_that_share_little(seed):
    assert_exact(random_forest(random.Random(seed)))


@pytest.mark.parametrize("seed", range(40))
def test_static_trees(seed):
    assert_exact(random_tree(random.Random(seed), kinds=STATIC_KINDS, dependencies=False, restrictions=False))


@pytest.mark.parametrize("seed", range(80))
def test_one_search_for_all_demands(seed, monkeypatch):
    monkeypatch.setattr(cluster_search, "MOST_DEMANDS", 0)
    assert_exact(random_tree(random.Random(1000 + seed)))


@pytest.mark.parametrize("seed", range(60))
def test_the_check_for_long_rows_accepts_what_the_stepper_does(seed, monkeypatch):
    monkeypatch.setattr(checking, "LONGEST_STEPPED", -1)
    assert_exact(random_tree(random.Random(2000 + seed), 4))


@pytest.mark.parametrize("seed", range(100))
def test_a_bounded_list_is_complete_as_far_as_it_says(seed, monkeypatch):
    rng = random.Random(3000 + seed)
    tree = random_tree(rng) if seed % 2 else random_forest(rng)
    monkeypatch.setattr(solver, "MOST_WORK", rng.choice([6000, 10_000]))
    max_length = rng.choice([None, None, 0, 1, 2, 3])
    expected = sorted(minimal_sequences(tree))

    def up_to(length, sequences):
        return [sequence for sequence in sequences if length is None or len(sequence) <= length]

    result = cut_sequences(tree, max_length=max_length, expand=True)
    assert listed(result) == up_to(result.complete_up_to, expected)
    assert result.cut_sets == len(set(map(frozenset, listed(result))))
    assert max_length is None or result.complete_up_to in (None, max_length)

    few = cut_sequences(tree, max_length=max_length, expand=True, limit=2)
    assert len(listed(few)) == min(2, len(listed(result)))
    assert few.complete == (result.complete and len(expected) <= 2)
    assert up_to(few.listed_up_to, listed(few)) == up_to(few.listed_up_to, expected)


@pytest.mark.parametrize("seed", range(60))
def test_every_spare_whose_rate_changes_shows_its_mode(seed):
    tree = random_tree(random.Random(4000 + seed), dependencies=False)
    stepper = Stepper(tree)
    for row in cut_sequences(tree).rows:
        for sequence in row.expand():
            state, modes = stepper.start(row.initial), {}
            for event in sequence[len(row.initial) :]:
                if event in tree.dormant_at_start and tree.events[event].dorm != 1:
                    modes[event] = Mode.DORMANT if event in state.dormant else Mode.ACTIVE
                state = stepper.step(state, event)
            assert dict(row.modes) == modes


@pytest.mark.parametrize("seed", range(60))
def test_the_likeliest_rows_lead_the_whole_ranking(seed):
    rng = random.Random(5000 + seed)
    tree = random_tree(rng) if seed % 2 else random_forest(rng)
    max_length = rng.choice([None, 2, 3])
    whole = cut_sequences(tree, max_length=max_length, time=0.7).rows
    unranked = cut_sequences(tree, max_length=max_length).rows
    assert sorted(s for row in whole for s in row.expand()) == sorted(s for row in unranked for s in row.expand())
    best = cut_sequences(tree, max_length=max_length, time=0.7, limit=2).rows
    assert [row.probability for row in best] == pytest.approx([row.probability for row in whole[:2]])
