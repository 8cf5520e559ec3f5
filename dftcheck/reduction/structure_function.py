"""The structure function of a tree: a sum of products, factored where that would be huge."""

from collections.abc import Container, Iterator, Sequence

from dftcheck.formats.dfx.writer import write_dfx
from dftcheck.formats.table import GALILEO, OPEN_PSA, suffixes_of
from dftcheck.model.distributions import Onset
from dftcheck.model.graphs import reachable
from dftcheck.model.terms import Op, Term
from dftcheck.model.tree import Tree
from dftcheck.proof.queries import Query, Space
from dftcheck.proof.search import Search
from dftcheck.reduction.products import Product, Sum, factors_of, flat_forms, product_of, without_absorbed
from dftcheck.reduction.results import Reduction
from dftcheck.runtime.budget import Budget
from dftcheck.runtime.errors import InputError, Place
from dftcheck.semantics.failure_times import cold_events, failure_times

# A summand of the top is written flat if it then has no more factors than this, in all and in any one product.
_MOST_FACTORS, _LONGEST_PRODUCT = 200, 16
# The solver may be asked this often whether a product or an order is needed.
_MOST_QUERIES = 400


def structure_function(reduction: Reduction) -> str:
    """The structure function of the reduced tree, as the text of a `.dfx` file.

    Raises `InputError` for a PDEP, a negation or maintenance, which a structure function cannot express.
    """
    for pdep in reduction.tree.draws.values():
        message = f'a structure function cannot express the draw of the PDEP "{pdep.name}"'
        raise InputError.at(pdep.place, message, f"write a {GALILEO.suffix} file instead")
    tree, hint = (
        reduction.tree,
        f"it gives one time of failure, which lasts; write a {suffixes_of([GALILEO, OPEN_PSA])} file instead",
    )
    for gate in (gate for gate in tree.gates.values() if gate.kind.is_negating):
        place = gate.place or Place(tree.source)
        raise InputError.at(
            place, f'a structure function cannot express the {gate.kind.value} gate "{gate.name}"', hint
        )
    for name in sorted(tree.maintained):
        raise InputError.at(tree.events[name].place, f'a structure function cannot say that "{name}" works again', hint)
    return _Function(reduction.tree, reduction.original.events).text()


class _Function:
    """Works out the structure function of one tree. `taken` are the names that `X_a` must not clash with."""

    def __init__(self, tree: Tree, taken: Container[str]) -> None:
        self.space = Space()
        self.terms, self.search = self.space.terms, Search(self.space)
        self.queries = Budget(_MOST_QUERIES)
        cold = dict.fromkeys(cold_events(tree))
        own = {
            name: self.space.own_failure(
                f"{name}_a" if name in cold and f"{name}_a" not in taken else name, event.onset
            )
            for name, event in tree.events.items()
        }
        self.times = failure_times(self.terms, tree, own)
        # That a cold spare fails only once it is active goes without saying, but saying it shows the reader the order.
        self.in_turn = {
            own[name]: self.terms.pand([self.times.activation[name], own[name]], strict=True) for name in cold
        }

    def text(self) -> str:
        """The function as `.dfx` text.

        Each branch of the top's OR is a sum of products if that is readable, or else factored.
        """
        terms = self.terms
        branches = sorted(reachable([self.times.top], self.summands))
        branches = [term for term in branches if terms[term].op is not Op.MIN]
        explicit = terms.substituted(branches, self.in_turn)
        at_start = {term for term, onset in self.space.onsets.items() if onset is Onset.AT_START}
        flat = flat_forms(terms, [*branches, *explicit], at_start)
        products: list[Product] = []
        factored = []
        for branch, shown in zip(branches, explicit, strict=True):
            forms = (self.simplified(flat[term]) for term in dict.fromkeys((shown, branch)) if term in flat)
            form = next(filter(_is_readable, forms), None)
            if form is None:
                factored.append(branch)
            else:
                products += form
        return write_dfx(terms, [*(factors_of(terms, p) for p in without_absorbed(products)), *([t] for t in factored)])

    def summands(self, term: Term) -> Sequence[Term]:
        """The operands of a term that is an OR, and none for any other."""
        return self.terms[term].operands if self.terms[term].op is Op.MIN else ()

    def simplified(self, products: Sum) -> Sum:
        """The sum without impossible or redundant products, and without orders that decide nothing."""
        if not _is_readable(products, leeway=2) or not any(product.orders for product in products):
            return products
        kept = list(products)
        for product in reversed(products):
            rest = [other for other in kept if other != product]
            kept = rest if self.are_equal(kept, rest, self.times.forbidden) else kept
        for index in range(len(kept)):
            while looser := next((p for p in _loosened(kept[index]) if self.are_equal(kept, [*kept, p], ())), None):
                kept[index] = looser
        return without_absorbed(kept)

    def are_equal(self, left: Sum, right: Sum, forbidden: tuple[Term, ...]) -> bool:
        """Whether two sums are proved equal wherever no `forbidden` term is finite.

        False once the budget is used up.
        """
        self.queries.charge(1)
        sums = (
            self.terms.earliest(self.terms.latest(factors_of(self.terms, product)) for product in side)
            for side in (left, right)
        )
        return self.queries.left >= 0 and self.search.answer(Query(next(sums), next(sums), forbidden)) is None


def _is_readable(products: Sum, leeway: int = 1) -> bool:
    """Whether the sum is within `leeway` times the limits on its length and on that of each product."""
    lengths = [product.factors() for product in products]
    return sum(lengths) <= leeway * _MOST_FACTORS and max(lengths, default=0) <= leeway * _LONGEST_PRODUCT


def _loosened(product: Product) -> Iterator[Product]:
    """The versions of the product that lack one of its essential orders."""
    orders = product.essential_orders()
    return filter(None, (product_of(product.events, set(orders) - {pair}) for pair in orders))
