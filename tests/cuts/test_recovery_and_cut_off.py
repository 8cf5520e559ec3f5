import math
import random
from dataclasses import replace

import pytest

from dftcheck.cuts.search import solver
from dftcheck.cuts.sequences import cut_sequences
from dftcheck.model.distributions import Unspecified
from dftcheck.probability.analysis import analyze
from dftcheck.probability.static.leaves import works_and_failed
from dftcheck.reports import cut_sequences as report
from dftcheck.reports.text import plain
from dftcheck.runtime.errors import InputError, NoAnswer
from tests.cuts.brute_force import minimal_sequences
from tests.cuts.test_against_brute_force import assert_exact, listed
from tests.structure.boolean_trees import random_boolean_tree
from tests.support.models import EXAMPLES, tree
from tests.support.random_trees import random_recovering_tree, random_tree


def with_event(model, name, **changes):
    return replace(model, events={**model.events, name: replace(model.events[name], **changes)})


@pytest.mark.parametrize("seed", range(200))
def test_trees_that_recover(seed):
    assert_exact(random_recovering_tree(random.Random(seed), negation=seed % 5 > 0))


@pytest.mark.parametrize("seed", range(60))
def test_boolean_trees(seed):
    assert_exact(random_boolean_tree(random.Random(seed), 6))


@pytest.mark.parametrize("seed", range(80))
def test_only_short_cut_sets_are_kept_where_dropping_negations_is_too_much(seed, monkeypatch):
    monkeypatch.setattr(solver, "MOST_NODES", 6)
    rng = random.Random(seed)
    model = random_recovering_tree(rng, negation=True) if seed % 2 else random_boolean_tree(rng, 7)
    result = cut_sequences(model, max_length=rng.choice([None, 1, 2, 3]), expand=True)
    most = math.inf if result.complete_up_to is None else result.complete_up_to
    assert listed(result) == sorted(sequence for sequence in minimal_sequences(model) if len(sequence) <= most)


def test_the_report_says_that_negated_events_are_dropped():
    result = cut_sequences(tree("T or L R; L and A N; N not B; R and B C"), expand=True)
    assert listed(result) == [("A",), ("B", "C"), ("C", "B")]
    assert any("Negated events are dropped" in plain(line) for line in report.list_lines(result))
    assert report.count_json(result)["negations_dropped"]
    assert not cut_sequences(tree("T and A N; N not B", B="prob=0")).drops_negations


def test_an_event_without_figures_is_cut_but_not_ranked():
    model = with_event(tree("T and A B"), "B", distribution=Unspecified())
    assert cut_sequences(model).cut_sets == 1
    with pytest.raises(InputError, match='"B" has no figures'):
        cut_sequences(model, time=1)


def test_the_ordered_rows_of_a_maintained_tree_are_not_ranked():
    model = tree("T pand A B; I insp5 A B", A="lambda=1 interval=1", B="lambda=1 interval=1")
    assert cut_sequences(model).is_maintained
    with pytest.raises(NoAnswer, match='"A"'):
        cut_sequences(model, time=1)


def test_labels_of_the_listed_events_are_shown():
    model = with_event(with_event(tree("T or A G; G and B C"), "A", label="=Pump"), "B", label="Valve")
    result = cut_sequences(model, limit=1)
    assert report.list_json(result)["labels"] == {"A": "=Pump"}
    assert "  A      =Pump" in map(plain, report.list_lines(result))
    assert report.list_csv(result).splitlines()[1].endswith(",A: =Pump")


@pytest.mark.parametrize("seed", range(80))
def test_a_cut_off_keeps_the_likely_cut_sets_and_sums_the_others(seed):
    rng = random.Random(seed)
    model, cut_off = random_tree(rng, 7), rng.choice([0.3, 0.1, 0.03])
    everything = listed(cut_sequences(model, expand=True))

    def chance(events):
        return math.prod(works_and_failed(model.events[name].distribution, 0.3)[1] for name in events)

    result = cut_sequences(model, expand=True, time=0.3, cut_off=cut_off)
    assert listed(result) == [sequence for sequence in everything if chance(sequence) >= cut_off]
    kept = set(map(frozenset, listed(result)))
    assert result.cut_sets == len(kept)
    assert result.lost == pytest.approx(min(sum(map(chance, set(map(frozenset, everything)) - kept)), 1))
    assert analyze(model, [0.3]).unreliability[0].value <= sum(map(chance, kept)) + result.lost + 1e-9


def test_a_cut_set_just_at_the_cut_off_is_kept():
    model = tree("T or G C; G and A B", A="prob=0.1", B="prob=0.1", C="prob=0.009")
    result = cut_sequences(model, cut_off=0.01)
    assert ([row.events for row in result.rows], result.lost, result.complete) == ([("A", "B")], 0.009, False)


def test_a_cut_off_needs_a_time_where_events_have_rates(run):
    assert "give one with -t" in run("cutseq", EXAMPLES / "hcas.dft", "--cut-off", "0.1").stderr
