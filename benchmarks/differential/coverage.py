"""How often the 95% interval of a simulation holds the exact value, for each kind of event, common and rare.

Each model ORs one way of failing with a plain event of about the same weight. If importance sampling starves the first,
the second still gives a narrow interval, which then misses.
"""

import math
import random
from collections import Counter

from dftcheck.probability.analysis import analyze
from tests.formats.open_psa import TIME, event, gate, load, tag
from tests.support.models import tree

END = 1000.0
RUNS = 4000
LEAST_COVERAGE = 0.9
# A wide interval holds the value easily, so most must also be narrow: with ends within a factor of 3 of each other.
WIDEST_RATIO, LEAST_NARROW = 3, 0.8
MEASURES = ("unreliability", "unavailability", "mean_unavailability")


def galileo(gates, **events):
    """A model in which these gates, of which the first is G, are ORed with an event of the rate that it is given."""
    return lambda rate: tree(f"T or G Rival; {gates}", Rival=f"lambda={rate}", **events)


def open_psa(**events):
    """A model in which the AND of these events is ORed with an event of the rate that it is given."""
    way = tag("and", *events) if len(events) > 1 else next(iter(events))
    defined = [event(name, law) for name, law in events.items()]
    return lambda rate: load(
        gate("T", tag("or", way, "Rival")), event("Rival", tag("exponential", rate, TIME)), *defined
    )


def tested(rate, period, *, in_test=0, repair=1, demand=0, duration=0, available=1, detection=1, bad_restart=0):
    figures = rate, in_test, repair, period, period / 2, demand, duration, available, detection, bad_restart
    return tag("periodic-test", *figures, TIME)


# From a small probability p and a period, to a model that still needs the rate of its rival event.
KINDS = {
    "exponential": lambda p, period: galileo("G 2of3 A B C", **dict.fromkeys("ABC", f"lambda={p / END}")),
    "constant": lambda p, period: galileo("G and A B", A=f"prob={p}", B=f"lambda={p / END}"),
    "Erlang": lambda p, period: galileo("G or A", A=f"lambda={12 * p**0.11 / END} phases=16"),
    "Weibull": lambda p, period: galileo(
        "G and A B", A=f"shape=3 rate={END / p ** (1 / 3)}", B=f"shape=0.5 rate={END / p**2}"
    ),
    "log-normal": lambda p, period: galileo("G or A", A=f"mean={math.log(END) + math.sqrt(-2 * math.log(p))} stddev=1"),
    "dormant": lambda p, period: galileo("G wsp A B", A=f"lambda={p / END}", B=f"lambda={p / END} dorm=0.1"),
    "PAND": lambda p, period: galileo("G pand A B", A=f"lambda={p / period}", B=f"lambda={1 / period}"),
    "SEQ": lambda p, period: galileo("G and A B; S seq A B", **dict.fromkeys("AB", f"lambda={p / END}")),
    "PDEP draw": lambda p, period: galileo(f"G or B; D pdep={p} A B", A=f"lambda={p / END}", B="lambda=0"),
    "repaired": lambda p, period: galileo(
        "G and A B", **dict.fromkeys("AB", f"lambda={p / period} repair={5 / period}")
    ),
    "inspected": lambda p, period: galileo(
        f"G and A B; I insp{period} A B",
        A=f"lambda={p / period} interval=1",
        B=f"lambda={p**0.5 / period} phases=2 interval=1",
    ),
    "random visits": lambda p, period: galileo(
        f"G and A B; I 2insp{2 / period} A B", **dict.fromkeys("AB", f"lambda={p / period} interval=1")
    ),
    "negated": lambda p, period: galileo(
        "G and A N; N not B", A=f"lambda={p / END}", B=f"lambda={(1 - math.log(p)) / END}"
    ),
    "failed at the start": lambda p, period: open_psa(
        A=tag("GLM", 1.0, p * 1e-4, 24.0, TIME), B=tag("periodic-test", p / 10, period, period / 2, TIME)
    ),
    "lasting, beside a quick repair": lambda p, period: galileo(
        "G or L R; L and A B; R and C D",
        **dict.fromkeys("AB", f"lambda={p / END}"),
        **dict.fromkeys("CD", f"lambda={p / 10} repair=20"),
    ),
    "down in a test": lambda p, period: open_psa(
        A=tested(p / END, period, duration=period / 500, available=0), B=tag("GLM", 0, p / period, 1 / period, TIME)
    ),
    "failing in a test": lambda p, period: open_psa(
        A=tested(p**2 / END, period, in_test=p / period, repair=20 / period, duration=period / 10)
    ),
    "failing on demand": lambda p, period: open_psa(
        A=tested(p**2 / END, period, demand=p, repair=100 / period, duration=1, detection=0.9)
    ),
    "bad restart": lambda p, period: open_psa(
        A=tested(p**2 / END / 10, period, demand=p, repair=1000 / period, duration=0.01, bad_restart=p**0.3)
    ),
}
# The range of the logarithm of p.
RARITIES = {"common": (-1.3, -0.5), "rare": (-7, -3)}
GROUPS = [(kind, rarity) for kind in KINDS for rarity in RARITIES]


def _point(model, measure, **options):
    chosen = {name: name == measure for name in MEASURES}
    return getattr(analyze(model, [END], **chosen, **options), measure)[0]


def judge_interval(seed):
    """Simulate one measure of one model. A miss is no fault by itself: `shortfalls` judges the counts."""
    rng = random.Random(seed)
    kind, rarity = GROUPS[seed % len(GROUPS)]
    measure = MEASURES[seed // len(GROUPS) % len(MEASURES)]
    with_rival = KINDS[kind](10 ** rng.uniform(*RARITIES[rarity]), rng.randrange(60, 400))
    alone = _point(with_rival(0.0), measure).value
    model = with_rival(alone * rng.uniform(0.2, 2) / END)
    exact, estimate = _point(model, measure), _point(model, measure, simulate=True, runs=RUNS, seed=seed)
    if exact.low is not None and exact.high > 1.001 * exact.low:
        return ["skipped: no exact value"], []
    labels = [f"{kind}, {rarity}: intervals"]
    if estimate.low <= exact.value <= estimate.high:
        labels.append(f"{kind}, {rarity}: hold the value")
    if estimate.high <= WIDEST_RATIO * estimate.low:
        labels.append(f"{kind}, {rarity}: narrow")
    return labels, []


def shortfalls(counts: Counter):
    """A message for each group of models with too few intervals that hold the value, or too few that are narrow."""
    for kind, rarity in GROUPS:
        intervals = counts[f"{kind}, {rarity}: intervals"]
        for label, least in ("hold the value", LEAST_COVERAGE), ("narrow", LEAST_NARROW):
            if (found := counts[f"{kind}, {rarity}: {label}"]) < least * intervals:
                yield f"{kind}, {rarity}: {label} in only {found} of {intervals}, which is below {least:.0%}"
