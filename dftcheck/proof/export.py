"""Whole proof obligations as SMT-LIB, for another solver to recheck.

They rest on none of the lemmas, abstractions and omitted conditions that make dftcheck's own search fast.
"""

from collections.abc import Mapping
from itertools import islice

from dftcheck.model.algebra import Algebra, Model
from dftcheck.model.tree import Tree
from dftcheck.proof.expressions import Equation, TreeAndExpression, stated
from dftcheck.proof.laws import law_equation
from dftcheck.proof.smt.smtlib import standalone
from dftcheck.proof.trees.coupling import Coupling
from dftcheck.proof.trees.difference import MOST_MATCHINGS, pair_difference
from dftcheck.proof.trees.matching import Side, event_labels, lone_side, matchings
from dftcheck.proof.trees.pair import Pair
from dftcheck.proof.trees.tolerance import Tolerance

_TIMING = "timing: unsat if the two always fail at the same time"


def comparison_queries(left: Model, right: Model, *, logic_only: bool, renames: Mapping[str, str]) -> str:
    """The SMT-LIB text of the queries that decide whether two models are equivalent."""
    ours, theirs = event_labels(left, right, renames)
    if isinstance(left, Tree) and isinstance(right, Tree):
        return _tree_queries(lone_side(left, ours, "left"), lone_side(right, theirs, "right"), Tolerance(logic_only))
    if isinstance(left, Algebra) and isinstance(right, Algebra):
        return _equation_queries(_TIMING, Equation(stated(left, ours), stated(right, theirs)))
    tree, algebra, ours, theirs = (left, right, ours, theirs) if isinstance(left, Tree) else (right, left, theirs, ours)
    assert isinstance(tree, Tree) and isinstance(algebra, Algebra)
    question = TreeAndExpression(lone_side(tree, ours), algebra, theirs)
    return standalone(_TIMING, question.space, question.query)


def law_queries(algebra: Algebra) -> str:
    """The SMT-LIB text of the queries that decide each law of a file."""
    return "".join(
        _equation_queries(f"{law.name}: unsat if it holds", law_equation(algebra, law)) for law in algebra.laws
    )


def _equation_queries(title: str, equation: Equation) -> str:
    """The query whether an equation's sides can differ and, if it has conditions, whether any timing meets them."""
    text = standalone(title, equation.space, equation.query)
    if equation.forbidden:
        text += standalone("its conditions: sat unless they are vacuous", equation.space, equation.possible())
    return text


def _tree_queries(left: Side, right: Side, tolerance: Tolerance) -> str:
    """The queries on timing and exposure for two trees, under a pairing of their PDEPs that works if there is one."""
    pairings = list(islice(matchings(left, right, tolerance), MOST_MATCHINGS))
    proved = (sides for sides in pairings if len(pairings) == 1 or pair_difference(Pair(*sides, tolerance)) is None)
    pair = Pair(*next(proved, pairings[0]), tolerance, simplify=False)
    coupling = Coupling(pair)
    exposure = coupling.coupled(coupling.suspects, coupling.unlike).query()
    title = "exposure: unsat if they still do when each event is set free once its exposure has differed"
    draws = "; sat may only mean that the draws of the PDEPs do not correspond one to one\n" if right.tree.draws else ""
    return draws + standalone(_TIMING, pair.space, pair.timing_query()) + standalone(title, pair.space, exposure)
