"""The single points of failure of every top of a static model, found by trying each failure.

A search for all cut sets needs a decision diagram, which takes seconds on a plant's tree. Trying each failure takes one
pass over the gates, as every trial is one bit of an integer.
"""

from collections.abc import Iterator, Sequence

from dftcheck.cuts.results import Row
from dftcheck.model.distributions import Onset
from dftcheck.model.logic import present_output, set_bits
from dftcheck.model.meaning import END_STATES, INITIATORS, STAGGERED_TESTS
from dftcheck.model.refusals import refuse_unknown_extensions
from dftcheck.model.tree import FaultModel
from dftcheck.runtime.budget import check_time

# Each element has a bit for every trial of a pass, so this limits the memory.
_TRIALS_IN_A_PASS = 8192
# Among initiators, this stands for none; among failures too.
_NONE = ""


def single_failures(model: FaultModel) -> dict[str, list[Row]]:
    """For each top, its minimal cut sets of at most one failure, beside the initiator if the top reads any.

    They are the rows that `cut_sequences` has of that length, sorted by name. The model must have only static and
    negating gates.
    """
    assert model.is_boolean
    refuse_unknown_extensions(model, "the search for cut sequences", (*STAGGERED_TESTS, *INITIATORS, *END_STATES))
    events = sorted(set(model.with_onset(Onset.AT_START, Onset.TIMED)) - model.initiators.keys())
    initiators = sorted(name for name, law in model.initiators.items() if law.per(law.unit))
    read = {top: set(model.initiators_of(element)) or {_NONE} for top, element in model.tops.items()}
    failures: dict[tuple[str, str], list[str]] = {}
    for top, initiator, event in _trials_that_fail(model, [_NONE, *initiators], [_NONE, *events]):
        if initiator in read[top]:
            found = failures.setdefault((top, initiator), [])
            if found[:1] != [_NONE]:  # where no failure is needed, no cut set with one is minimal
                found.append(event)
    rows: dict[str, list[Row]] = {top: [] for top in model.tops}
    for (top, initiator), found in sorted(failures.items()):
        rows[top] += (_row(model, [name for name in (initiator, event) if name != _NONE]) for event in found)
    return rows


def _trials_that_fail(
    model: FaultModel, initiators: Sequence[str], events: Sequence[str]
) -> Iterator[tuple[str, str, str]]:
    """Yield each top with each initiator and event that together fail it. Events come in the order given."""
    events_in_a_pass = max(_TRIALS_IN_A_PASS // len(initiators), 1)
    for start in range(0, len(events), events_in_a_pass):
        check_time()
        batch = events[start : start + events_in_a_pass]
        # The trial of initiator i with event e is the bit i * len(batch) + e.
        every_trial = (1 << len(initiators) * len(batch)) - 1
        with_first_initiator = (1 << len(batch)) - 1
        with_first_event = every_trial // with_first_initiator
        failed = dict.fromkeys(model.events, 0) | dict.fromkeys(model.with_onset(Onset.ALWAYS), every_trial)
        failed |= {name: with_first_initiator << index * len(batch) for index, name in enumerate(initiators)}
        failed |= {name: with_first_event << index for index, name in enumerate(batch)}
        for name in model.bottom_up:
            if gate := model.gates.get(name):
                failed[name] = present_output(gate, [failed[child] for child in gate.inputs], every_trial)
        for top, element in model.tops.items():
            for trial in set_bits(failed[element]):
                yield top, initiators[trial // len(batch)], batch[trial % len(batch)]


def _row(model: FaultModel, events: Sequence[str]) -> Row:
    timed = tuple(name for name in events if model.events[name].onset is Onset.TIMED)
    return Row(timed, initial=tuple(sorted(set(events) - set(timed))))
