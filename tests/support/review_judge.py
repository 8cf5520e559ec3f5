"""Whether a mutant that the gate has passed is harmless or small. The judge shares only the readers with the gate.

Its values come from a truth table or the plain chain, under every setting of the house events, and its verdicts on
equivalence also from exhaustive stepping.
"""

import math
from dataclasses import fields, replace
from functools import cache
from itertools import product

import numpy as np

from dftcheck.ci.policy import DEFAULTS
from dftcheck.ci.repository.snapshots import Version
from dftcheck.ci.reviewing.review import review_edits
from dftcheck.model.distributions import Constant, Exponential, Frequency
from dftcheck.model.elements import GateKind
from dftcheck.probability.analysis import analyze
from dftcheck.runtime.errors import InputError, InternalFault, NoAnswer
from tests.support.exhaustive import exhaustive_verdict
from tests.support.mutants import Mutant, all_mutants

MISSION_TIME, MAX_RISE, MAX_FALL, MAX_FACTOR = 8760.0, 0.05, 0.2, 2.0
# What `init -t 8760` writes.
POLICY = replace(DEFAULTS[2], mission_time=MISSION_TIME, max_rise=MAX_RISE, max_fall=MAX_FALL, max_factor=MAX_FACTOR)
_ROUNDING = 1e-7
_TEST_INTERVALS = 20


def judge_mutant(seed):
    """Show one mutant to the gate. Returns its outcome as labels to count, and the faults of a wrong pass."""
    mutant = all_mutants()[seed % len(all_mutants())]
    outcome = outcome_of(mutant)
    faults = list(why_not_to_pass(mutant, is_harmless=outcome.endswith("harmless"))) if "passed" in outcome else []
    outcome = "wrongly passed" if faults else outcome
    return [outcome, f"{mutant.kind}: {outcome}"], [f"{mutant} has passed, but {fault}" for fault in faults[:1]]


def outcome_of(mutant):
    try:
        new = _load(mutant)
    except InputError:
        return "invalid"
    try:
        review = review_edits(_load(Mutant(mutant.kind, ())), new, POLICY)
    except InternalFault:
        raise
    except NoAnswer:
        return "unknown"
    if review.passed:
        return "passed as harmless" if review.is_harmless else "passed as small"
    return "failed" if review.is_decided else "unknown"


@cache
def _load_original(kind):
    return _read(Mutant(kind, ()).files())


def _load(mutant):
    return _read(mutant.files()) if mutant.mutations else _load_original(mutant.kind)


def _read(files):
    main, *parts = (Version(path, text.encode()) for path, text in files.items())
    return replace(main, parts=tuple(parts)).load()


def why_not_to_pass(mutant, *, is_harmless):
    """The reasons why a mutant is not harmless or, unless it `is_harmless` to the gate, why it is not small."""
    old = _load_original(mutant.kind)
    for mutation in mutant.mutations:
        try:
            new = _load(Mutant(mutant.kind, (mutation,)))
        except InputError:
            yield "one of its edits alone is not valid"
            continue
        differences = list(_differences(old, new))
        if is_harmless:
            yield from differences
        elif differences:
            yield from _why_not_small(old, new, mutation)
    if len(mutant.mutations) > 1:
        new = _load(mutant._replace(renamed=""))
        yield from _differences(old, new) if is_harmless else _moves(old, new, MAX_RISE, MAX_FALL)


def _differences(old, new):
    """The ways in which two models behave differently under some setting."""
    new = _with_old_names(new, old)
    yield from _moves(old, new, 0, 0, with_success_paths=True)
    for name in old.below(old.tops.values()) & old.events.keys() & new.events.keys():
        if old.events[name].uncertainty != new.events[name].uncertainty:
            yield f"{name} has another uncertainty"
    if not _suits_truth_table(old, new):
        for ours, theirs in _pairs_of_tops(old, new):
            for setting in _settings(old, new) if theirs else ():
                trees = _tree(old, ours, setting), _tree(new, theirs, setting)
                if (verdict := exhaustive_verdict(*trees)) != "equivalent":
                    yield f"{ours} differs in {verdict} under {setting}"


def _with_old_names(new, old):
    """The new model with the old name of an event that alone is renamed, as a common cause is with its group."""
    gone, come = old.events.keys() - new.events.keys(), new.events.keys() - old.events.keys()
    if not len(gone) == len(come) == 1 or come & set(new.tops) or new.dependencies or new.restrictions:
        return new
    [old_name], [new_name] = gone, come

    def relinked(part):
        return replace(part, inputs=tuple(old_name if name == new_name else name for name in part.inputs))

    events = {name: event for name, event in new.events.items() if name != new_name}
    return replace(
        new,
        events={**events, old_name: replace(new.events[new_name], name=old_name)},
        gates={name: relinked(gate) for name, gate in new.gates.items()},
        inspections=tuple(map(relinked, new.inspections)),
    )


def _why_not_small(old, new, mutation):
    if _logic(old) != _logic(new):
        yield "it changes the logic"
    if _house_events(old) != _house_events(new):
        yield "it changes a house event"
    if not _is_within_factor(1.0, mutation.factor):
        yield f"the number moves by a factor of {mutation.factor}"
    before, after = _figures(old), _figures(new)
    for key in before.keys() | after.keys():
        if key not in before or key not in after or not _is_within_factor(before[key], after[key]):
            yield f"{key} moves from {before.get(key)} to {after.get(key)}"
    yield from _moves(old, new, MAX_RISE, MAX_FALL)


def _is_within_factor(before, after):
    return before == after or (min(before, after) > 0 and max(before / after, after / before) <= MAX_FACTOR + _ROUNDING)


def _logic(model):
    listings = [(own.name, set(own.inputs)) for own in model.inspections if own.place and not _is_derived(own, model)]
    return model.gates, [own.inputs for own in model.dependencies], model.restrictions, listings


def _is_derived(inspection, model):
    """Whether a reader has made the inspection of a `test` attribute, and named it after the interval."""
    return inspection.name not in model.source.text


def _figures(model):
    """Every number that the events and dependencies have, with the intervals at which each event is tested."""
    figures = {(own.name, "probability"): own.probability for own in model.dependencies}
    for name, event in model.events.items():
        law = event.distribution
        law = Frequency(law.per("year")) if isinstance(law, Frequency) else law
        numbers = {own.name: getattr(law, own.name) for own in fields(law) if own.name != "unit"}
        numbers |= {"dorm": event.dorm if name in model.dormant_at_start else 1.0, "repair": event.repair}
        periods = sorted(own.period for own in model.inspections_of.get(name, ()))
        figures |= {(name, key): value for key, value in (*numbers.items(), *enumerate(periods))}
    return figures


def _moves(old, new, most_rise, most_fall, *, with_success_paths=False):
    """The tops that move by more than these fractions under some setting, and those that are lost."""
    periods = [{(name, own.period) for own in model.inspections for name in own.inputs} for model in (old, new)]
    longest_changed = max((period for _, period in periods[0] ^ periods[1]), default=0.0)
    times = {MISSION_TIME, max(MISSION_TIME, _TEST_INTERVALS * longest_changed)}
    for ours, theirs in _pairs_of_tops(old, new):
        if theirs is None:
            yield f"{ours} is lost"
        elif with_success_paths or ours not in old.success_paths:
            for time in times:
                before, after = _values(old, ours, (old, new), time), _values(new, theirs, (old, new), time)
                is_within = (after <= before * (1 + most_rise + _ROUNDING)) & (
                    after >= before * (1 - most_fall - _ROUNDING)
                )
                if not is_within.all():
                    index = int(np.argmin(is_within))
                    setting = _settings(old, new)[index]
                    yield f"{ours} moves from {before[index]} to {after[index]} at {time} under {setting}"


def _pairs_of_tops(old, new):
    """Each old top, and each gate that nothing lists, with its name in the new model. A lost top has None."""
    fresh = [name for name in (*new.tops, *_roots(new)) if name not in old.parents]
    for name in dict.fromkeys([*old.tops, *_roots(old)]):
        if name in old.tops and len(old.tops) == len(new.tops) == 1:
            yield name, next(iter(new.tops))
        elif name in (new.tops if name in old.tops else new.parents):
            yield name, name
        elif fresh or name in old.tops:
            yield name, next(iter(fresh), None)


def _roots(model):
    return [name for name in model.gates if not model.parents[name]]


def _house_events(model):
    laws = {Constant(0.0): False, Constant(1.0): True}
    return {name: laws[event.distribution] for name, event in model.events.items() if event.distribution in laws}


def _flags(*models):
    return sorted({name for model in models for name in _house_events(model)})


def _settings(*models):
    names = _flags(*models)
    return [dict(zip(names, states, strict=True)) for states in product((False, True), repeat=len(names))]


def _tree(model, top, setting, ageing=1.0):
    """The tree of a top under a setting, in which the events that are never repaired age at this speed."""
    events = dict(model.events)
    for name, event in model.events.items():
        if name in _house_events(model):
            events[name] = replace(event, distribution=Constant(float(setting[name])))
        elif isinstance(event.distribution, Exponential) and name not in model.maintained:
            events[name] = replace(
                event, distribution=replace(event.distribution, rate=event.distribution.rate * ageing)
            )
    return replace(model, events=events).seen_from(top).cut_to([top]).view()


def _suits_truth_table(*models):
    return all(not model.maintained and (model.is_boolean or _is_settled_at_once(model)) for model in models)


def _is_settled_at_once(model):
    """Whether all that fails does so at time 0, so that a PAND, or a spare gate without rivals, is an AND."""
    is_constant = all(isinstance(event.distribution, Constant) for event in model.events.values())
    has_rivals = any(len(group) > 1 for group in model.rival_groups)
    return is_constant and not (model.dependencies or model.restrictions or has_rivals)


def _values(model, top, both, time):
    """The value of a top under each of `_settings`."""
    if _suits_truth_table(*both):
        return enumerated_values(model, top, _flags(*both), time)
    measure = "mean_unavailability" if any(own.maintained for own in both) else "unreliability"
    trees = (_tree(model, top, setting, MISSION_TIME / time) for setting in _settings(*both))
    return np.array([getattr(analyze(tree, [time], plain=True, **{measure: True}), measure)[0].value for tree in trees])


def enumerated_values(model, top, flags, time):
    """The probability or frequency of a top under each setting of these flags, from a table of all its cases."""
    below, house_events = model.below([top]), _house_events(model)
    initiators = [name for name in model.initiators if name in below]
    chances = [name for name in model.events if name in below and name not in house_events and name not in initiators]
    settings = np.array(list(product((False, True), repeat=len(flags))), dtype=bool).reshape(1 << len(flags), -1)
    cases = np.array(list(product((False, True), repeat=len(chances))), dtype=bool).reshape(1 << len(chances), -1)
    failed = np.array([_probability(model.events[name].distribution, time) for name in chances])
    weights = np.where(cases, failed, 1 - failed).prod(axis=1)
    total = np.zeros(len(settings))
    for occurred in initiators or [None]:
        states = {name: settings[:, [index]] for index, name in enumerate(flags) if name in house_events}
        states |= {name: cases[:, index][None, :] for index, name in enumerate(chances)}
        states |= {name: np.array([[name == occurred]]) for name in initiators}
        for gate in (model.gates[name] for name in model.bottom_up if name in below and name in model.gates):
            states[gate.name] = _output(gate, [states[name] for name in gate.inputs])
        frequency = model.initiators[occurred].per("year") if occurred else 1.0
        total += frequency * (np.broadcast_to(states[top], (len(settings), len(cases))) @ weights)
    return total


def _probability(law, time):
    if isinstance(law, Constant):
        return law.probability
    hazard = law.rate * time
    if law.phases == 1 or hazard > 1:
        return -math.expm1(-hazard) - sum(
            math.exp(-hazard) * hazard**k / math.factorial(k) for k in range(1, law.phases)
        )
    return sum(math.exp(-hazard) * hazard**k / math.factorial(k) for k in range(law.phases, law.phases + 30))


def _output(gate, inputs):
    count = sum(state.astype(int) for state in inputs)
    match gate.kind:
        case GateKind.NOT | GateKind.NOR:
            return count == 0
        case GateKind.NAND:
            return count < len(inputs)
        case GateKind.XOR:
            return count % 2 == 1
        case GateKind.POR:
            return inputs[0]
    return count >= gate.threshold
