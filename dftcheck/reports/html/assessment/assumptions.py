"""The parts of the report on what its figures rest on: assumptions, warnings, and the meaning of terms and symbols."""

from collections.abc import Iterator
from xml.etree.ElementTree import Element

from dftcheck.assessment.results import Assessment, Trait
from dftcheck.diff.review.sketch import Symbol
from dftcheck.reports.html.assessment.blocks import Column, Part, bullets, data_table, sentence, settings_text
from dftcheck.reports.html.parts import aside, table
from dftcheck.reports.markup import Content, tag
from dftcheck.reports.pictures.symbols import symbol, transfer
from dftcheck.reports.text import listed
from dftcheck.runtime.errors import Diagnostic

_MOST_WARNINGS, _MOST_PATHS = 200, 3
_ALWAYS_ASSUMED = (
    "Events fail independently, except where a model links them by a shared event, a common cause or a dependency.",
    "A figure is exact for its model, and rounded to four digits or more, unless it says that it is a bound or an "
    "estimate. The value of a top is never approximated by a sum of cut sets.",
    "dftcheck computes what the models say. It cannot tell whether they are true of the system.",
)
_ASSUMPTIONS = {
    Trait.CONSTANT_RATES: "An event with a failure rate does not age: the rate is constant, and it works at time 0.",
    Trait.NO_REPAIR: "An event without a repair or a test stays failed for the rest of the mission.",
    Trait.REPAIR: "A repair takes an exponential time, never waits for another repair, and leaves the event as new.",
    Trait.TESTS: "A test takes no time, and finds every failure that it covers, unless the model says otherwise.",
    Trait.SPARES: "A spare takes over at once and without fail. Until then it fails at "
    "its rate times its dormancy (dorm).",
    Trait.ORDER_GATES: "Failures at the same instant are in order for a priority gate, unless the gate is strict.",
    Trait.DEPENDENCIES: "A dependent event fails at the same instant as its trigger.",
    Trait.RESTRICTIONS: "A failure that would break a SEQ or a MUTEX cannot happen for as long as that is so.",
    Trait.NEGATION: "Negated events and success branches count exactly in every value. Only cut sets drop them.",
    Trait.INITIATORS: "Initiators occur one at a time. A frequency is the sum, over the initiators, of the initiator's "
    "frequency times the probability of the top given that initiator.",
    Trait.DEVIATES: "An uncertain parameter counts with its mean. The spread of the results is not shown.",
}
_TERMS = {
    "Unreliability": "The probability that the top has been failed at some time up to the mission time.",
    "Unavailability": "The probability that the top is failed at a given time. PFDavg is its mean over the mission.",
    "SIL band": "The range of IEC 61508 that a figure falls in. A SIL also needs more than the figure.",
    "Cut set": "Failures that together fail the top, and of which none can be spared.",
    "Cut sequence": "A cut set whose order matters. In A → (B, C), A fails first, and then B and C in any order. "
    "Events in { } have failed at time 0. Of those in [ ], only the last must come after the arrow.",
    "Share": "The figure of a cut set, over that of the top. Cut sets overlap, so shares may add up to more than 100%.",
    "Criticality": "The part of the top's value that goes if the event never fails.",
    "Fussell-Vesely": "The probability that a cut set with the event has failed, over the top's value. It is not "
    "given for an event of a dynamic part, for a frequency, or in a large tree. While failures are rare, the "
    "criticality is close to it.",
    "Birnbaum": "The top's value if the event has failed, less that if it has not.",
    "RAW, RRW": "The factor by which the top's value rises if the event has failed, and falls if it never fails.",
}
# For each symbol, the badge to show in the key, and its meaning.
_SYMBOLS = {
    Symbol.EVENT: ("", "Basic event. A grey one is shared, and is drawn at each use."),
    Symbol.HOUSE: ("", "House event: a switch that is true or false."),
    Symbol.FOLDED: ("", "A gate whose inputs are not drawn here."),
    Symbol.OR: ("", "OR: failed if any input is."),
    Symbol.AND: ("", "AND: failed if all inputs are."),
    Symbol.VOTE: ("k/n", "Voting gate: failed if at least k of its n inputs are."),
    Symbol.NOT: ("", "NOT: failed while its input works."),
    Symbol.XOR: ("", "XOR: failed if an odd number of inputs are."),
    Symbol.NAND: ("", "NAND: failed unless all inputs are."),
    Symbol.NOR: ("", "NOR: failed while all inputs work."),
    Symbol.IFF: ("", "IFF: failed if an even number of inputs work."),
    Symbol.IMPLY: ("", "IMPLY: failed if the first input works, or the second has failed."),
    Symbol.CARDINALITY: ("a–b/n", "Cardinality: failed if from a to b of its n inputs are."),
    Symbol.PAND: ("", "Priority AND: failed if all inputs fail, in the order of their numbers."),
    Symbol.POR: ("", "Priority OR: failed if the first input fails before any other."),
    Symbol.SPARE: ("WSP", "Cold, warm or hot spare gate: failed when it has no unit left."),
    Symbol.DEPENDENCY: ("FDEP", "Dependency: the trigger fails the other inputs. ◂ marks them in the tree."),
    Symbol.SEQ: ("SEQ", "Its inputs can fail only in the order of their numbers."),
    Symbol.MUTEX: ("MUTEX", "At most one of its inputs can fail."),
    Symbol.INSPECTION: ("INSP", "A test or inspection of its inputs. ◂ marks them in the tree."),
}


def assumptions_part(assessment: Assessment) -> Part:
    """What the figures assume, the values that were set from outside the models, and every warning."""
    traits = {trait for survey in assessment.surveys for trait in survey.traits}
    assumed = [*_ALWAYS_ASSUMED, *(text for trait, text in _ASSUMPTIONS.items() if trait in traits)]
    contents = [bullets([*assumed, *_settings(assessment)]), tag("h3", "Warnings"), *_warnings(assessment)]
    return Part("assumptions", "Assumptions and warnings", contents)


def _settings(assessment: Assessment) -> Iterator[str]:
    """A sentence for each set of values that the policy or the command gives to some models."""
    paths: dict[str, list[str]] = {}
    for survey in assessment.surveys:
        if values := settings_text(survey.given_values):
            paths.setdefault(values, []).append(survey.path)
    return (f"The policy or the command sets {values} for {listed(own, _MOST_PATHS)}." for values, own in paths.items())


def all_warnings(assessment: Assessment) -> list[Diagnostic]:
    return [*assessment.warnings, *(warning for survey in assessment.surveys for warning in survey.warnings)]


def _warnings(assessment: Assessment) -> Iterator[Content]:
    """The table of warnings, in which equal ones share a row, and then the notes on whole models."""
    places: dict[tuple[str, str], list[str]] = {}
    for warning in all_warnings(assessment):
        places.setdefault((warning.message, warning.rule), []).append(str(warning.place or ""))
    rows = [[sentence(message), listed(own, _MOST_PATHS), rule] for (message, rule), own in places.items()]
    columns = Column("Warning"), Column("Where", "name label"), Column("Id", "figure label")
    yield data_table(columns, rows[:_MOST_WARNINGS], "long") if rows else tag("p", "No warning was found.")
    if len(rows) > _MOST_WARNINGS:
        yield aside(f"There are {len(rows) - _MOST_WARNINGS:,} more; dftcheck check lists them all.")
    paths: dict[str, list[str]] = {}
    for survey in assessment.surveys:
        for note in survey.notes:
            paths.setdefault(note, []).append(survey.path)
    yield from (aside(f"For {listed(own, _MOST_PATHS)}, {note}.") for note, own in paths.items())


def terms_part(assessment: Assessment) -> Part:
    """The meaning of the report's terms, and of the symbols that its trees use."""
    nodes = [node for chapter in assessment.chapters if chapter.sketch for node in chapter.sketch.nodes.values()]
    used = {Symbol.HOUSE if node.is_house else node.symbol for node in nodes}
    entries = [_key_entry(symbol(kind, badge), text) for kind, (badge, text) in _SYMBOLS.items() if kind in used]
    entries.append(
        _key_entry(transfer(1), "Transfer: the tree goes on at the gate with this number, on the sheet named.")
    )
    symbols = tag("div", *entries, class_="symbols") if used else None
    return Part("terms", "Terms and symbols", [table([], _TERMS.items(), class_="facts terms"), symbols])


def _key_entry(shape: list[Element], meaning: str) -> Element:
    return tag("div", tag("svg", *shape, class_="tree", width=52, height=34, viewBox="-31 -2 62 40"), meaning)
