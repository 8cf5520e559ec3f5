"""Checking a certificate: an inductive invariant for what no run may do, and a run for what some run must."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import zip_longest

from dftcheck.certificate.circuit import TRUE, Circuit, Literal
from dftcheck.certificate.claims import Claim, Rejected
from dftcheck.certificate.document import Answer, Proof, read_certificate
from dftcheck.certificate.parts import Part, parts
from dftcheck.certificate.propagation import Clauses
from dftcheck.certificate.questions import Question
from dftcheck.model.algebra import AnyModel
from dftcheck.runtime.errors import Source

Translation = Callable[[Iterable[int]], list[Literal]]


@dataclass(frozen=True)
class Verification:
    """The result of checking a certificate. It is true if the certificate proves its claim."""

    claim: Claim
    # Why the certificate does not prove it, or None.
    reason: str | None = None
    # The laws, or the tops of a model that has several.
    parts: tuple[str, ...] = ()

    @property
    def holds(self) -> bool:
        return self.reason is None

    def __bool__(self) -> bool:
        return self.holds


def verify(
    source: Source,
    *models: AnyModel,
    safer: bool = False,
    logic_only: bool = False,
    renames: Mapping[str, str] | None = None,
    match_events: bool = False,
) -> Verification:
    """Check the certificate in `source` against the models, and return the result with the reason for a rejection.

    A claim that is weaker than plain equivalence holds only if the keywords allow it. Raises `InputError` for a
    certificate that cannot be read, or a model that certificates do not cover.
    """
    claim, proofs = read_certificate(source)
    needs = {
        "--safer": claim.relation.is_safer and not safer,
        "--logic-only": claim.logic_only and not logic_only,
        "--match-events": claim.matches and not match_events,
        **{f"--rename {old}={new}": (renames or {}).get(old) != new for old, new in claim.renames.items()},
    }
    try:
        if missing := [option for option, is_missing in needs.items() if is_missing]:
            raise Rejected(f"it claims less than was asked; to check that weaker claim, add {' '.join(missing)}")
        if claim.renames != (renames or {}):
            raise Rejected("it was written without some of the renames that were given")
        wanted = parts(claim, models)
        if [part.name for part in wanted] != [proof.name for proof in proofs]:
            raise Rejected("it is about other laws or tops")
        if claim.relation.is_safer and all(proof.hints.same for proof in proofs):
            raise Rejected("it shows no top to be safer")
        for part, proof in zip(wanted, proofs, strict=True):
            _check_part(part, proof)
    except Rejected as rejection:
        return Verification(claim, str(rejection))
    return Verification(claim, None, tuple(part.name for part in wanted if part.name))


def _check_part(part: Part, proof: Proof) -> None:
    """Check the certificate's answer to every question about one law or top. Raises `Rejected` if one is wrong."""
    if part.is_copy and not proof.answers:
        return
    asks = part.asks(proof.hints)
    if len(asks) != len(proof.answers):
        raise Rejected("it does not have one answer for each question about these models")
    for (title, ask), answer in zip(asks, proof.answers, strict=True):
        question = ask(set(answer.loose))
        try:
            check = _check_invariant if question.starts is None else _check_runs
            check(question, answer, _translation(question.circuit, answer))
        except Rejected as rejection:
            where = f' for "{part.name}"' if part.name else ""
            raise Rejected(f"it fails to show {title}{where}: {rejection}") from None


def _translation(circuit: Circuit, answer: Answer) -> Translation:
    """A function that turns literals in the certificate's numbering into literals of the checker's circuit.

    The certificate may define new AND nodes, which assert nothing, but no new input or latch.
    """
    ours: dict[int | str, Literal] = {}

    def translated(literals: Iterable[int | str]) -> list[Literal]:
        try:
            return [ours[literal] for literal in literals]
        except KeyError:
            raise Rejected("it uses a node that it has not defined") from None

    for number, node in enumerate(answer.nodes, 1):
        if node and isinstance(node[0], str):
            leaf = ("earlier", *translated(node[1:])) if node[0] == "earlier" else tuple(node)
            if leaf not in circuit.numbers:
                raise Rejected("it was written for other models")
            ours[number] = circuit.numbers[leaf]
        else:
            ours[number] = circuit.all(translated(node))
        ours[-number] = -ours[number]
    return translated


def _check_invariant(question: Question, answer: Answer, translated: Translation) -> None:
    """Check that the answer's invariant shows that no run reaches the goal. Raises `Rejected` if not.

    The invariant must hold in the first state, every allowed step must keep it, and no step from a state in which it
    holds may reach the goal. The answer's lemmas let unit propagation confirm the last two.
    """
    circuit, invariant = question.circuit, [translated(clause) for clause in answer.invariant]
    first_state = circuit.values({})
    if not all(any(first_state[literal] for literal in clause) for clause in invariant):
        raise Rejected("its invariant does not hold at the start")
    try:
        obligations = [[-question.goal], *([-question.allowed, *map(circuit.after, clause)] for clause in invariant)]
    except ValueError:
        raise Rejected("its invariant is not about the state alone") from None
    clauses = Clauses()
    for number, content in enumerate(circuit.nodes):
        for clause in definition(circuit, number) if isinstance(content, frozenset) else ():
            clauses.add(clause)
    for clause in [question.assumed], *invariant:
        clauses.add(clause)
    for number, lemma in enumerate(map(translated, answer.lemmas), 1):
        if not clauses.imply(lemma):
            raise Rejected(f"lemma {number} does not follow")
        clauses.add(lemma)
    if not all(map(clauses.imply, obligations)):
        raise Rejected("its lemmas are not enough to complete the proof")


def definition(circuit: Circuit, number: int) -> list[list[Literal]]:
    """The clauses that make a node the AND of its operands (Tseitin 1968)."""
    operands = circuit.operands(number)
    return [[number, *(-operand for operand in operands)], *([-number, operand] for operand in operands)]


def _check_runs(question: Question, answer: Answer, translated: Translation) -> None:
    """Check that the answer has a run to the goal from each start of the question. Raises `Rejected` if not."""
    if len(answer.runs) != len(question.starts or ()):
        raise Rejected("it has the wrong number of runs")
    runs = [[translated(step) for step in run] for run in answer.runs]
    if successful_runs(question, runs) != (1 << len(runs)) - 1:
        raise Rejected("one of its runs is impossible, or shows nothing")


def successful_runs(question: Question, runs: list[list[list[Literal]]]) -> int:
    """Simulate the runs, and return a bit mask in which bit k is set if run k reaches the question's goal.

    A run lists the inputs that are true in each step. All runs are simulated at once, each in its own bit.
    """
    circuit, running, reached = question.circuit, -1, 0
    state = dict.fromkeys(circuit.sets, 0)
    for bit, latch in enumerate(question.starts or ()):
        if latch != TRUE:
            state[latch] |= 1 << bit
    for steps in zip_longest(*runs, fillvalue=[]):
        inputs: dict[int, int] = {}
        for bit, step in enumerate(steps):
            for number in step:
                inputs[number] = inputs.get(number, 0) | 1 << bit
        values = circuit.values(inputs | state)
        reached |= running & values[question.assumed] & values[question.goal]
        running &= values[question.assumed] & values[question.allowed]
        state = {latch: value | values[circuit.sets[latch]] for latch, value in state.items()}
    return reached & (1 << len(runs)) - 1
