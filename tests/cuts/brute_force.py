"""Minimal cut sequences straight from their definition, on the stepper."""

from itertools import combinations

from dftcheck.semantics.stepper import Stepper


def failing_sequences(tree, max_length=None):
    stepper, found = Stepper(tree), set()
    for constants, draws in stepper.starts():
        pending = [(tuple(sorted(constants)), stepper.start(constants, draws))]
        while pending:
            sequence, state = pending.pop()
            if max_length is not None and len(sequence) > max_length:
                continue
            if tree.top in state.failed:
                found.add(sequence)
                continue
            steps = ((name, stepper.step(state, name)) for name in tree.events if name not in sequence)
            pending += [((*sequence, name), after) for name, after in steps if after]
    return found


def minimal_sequences(tree, max_length=None):
    failing = failing_sequences(tree, max_length)
    return {
        sequence
        for sequence in failing
        if not any(part in failing for size in range(len(sequence)) for part in combinations(sequence, size))
    }
