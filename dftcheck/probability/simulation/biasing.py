"""How much each strategy speeds up each event, so that a rare failure of the top at a chosen time becomes common.

The change of measure without variance speeds up an event by how much its failure raises the chance of the top's. That
chance is approximated (L'Ecuyer and Tuffin 2011), from a forecast for each event and a static approximation of the
tree. For `T and A B` with p = 1e-5 each, both are wholly critical, so each is sped up 1e5 times, to fail about once in
the time that is left. `mixture.py` says why there are several strategies.
"""

from typing import NamedTuple

import numpy as np

from dftcheck.probability.markov.arrays import Vector
from dftcheck.probability.simulation.criticality import Criticality, Shares
from dftcheck.probability.simulation.forecasts import NO_HAZARD, Forecast, Forecaster
from dftcheck.probability.simulation.mixture import Mixture, Strategy
from dftcheck.probability.simulation.runs import Runs
from dftcheck.probability.simulation.tables import Tables


class _Guidance(NamedTuple):
    """The settings of a strategy that follows the tree."""

    # How far it goes by flattened probabilities, and not by the forecast ones.
    flattened: float
    # The criticality that it adds in all, shared equally by the events.
    even: float
    # The least factor on a rate that it slows.
    slowest: float


_GUIDANCE = {Strategy.GUIDED: _Guidance(0.15, 0.1, 0.1), Strategy.FLATTENED: _Guidance(1.0, 0.3, 0.02)}
# Flattening raises the odds of each event to this power.
_FLATTENING = 0.25
# About how many rare moves the balanced strategy forces in a run.
_FORCED_MOVES = 2


class Bias:
    """Steers weighted runs of one tree."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._forecaster, self._criticality = tables, Forecaster(tables), Criticality(tables.graph)
        self.shortest_outage = self._forecaster.shortest_outage
        self.diagram_nodes = self._criticality.diagram_nodes

    def start(self, window_starts: Vector, aims: Vector, rng: np.random.Generator) -> Runs:
        """A weighted run for each of the `aims`, at time 0, in which rare starting states that matter are common."""
        tables, mixture = self._tables, Mixture(window_starts, aims, rng)
        at_start = tables.failed_at_start[:, None]
        is_random = (at_start > 0) & (at_start < 1)
        # For each strategy, event and run, how far the event's chance to start failed is evened out, from 0 to 1.
        evenness = np.zeros((len(Strategy), len(at_start), len(aims)))
        if is_random.any():
            as_new = Runs(tables, len(aims), rng, mixture)
            as_new.states[:] = tables.new_states[:, None]
            forecast = self._forecaster.forecast(as_new, window_starts, aims)
            chances = forecast.chances + at_start * forecast.persistence * (1 - forecast.chances)
            for strategy, shares in self._shares(as_new, chances, forecast.in_window).items():
                evenness[strategy] = np.minimum(np.where(at_start < 0.5, shares.failed, shares.working), 1)
            evenness[Strategy.BALANCED] = min(_FORCED_MOVES / is_random.sum(), 1)
        return Runs(tables, len(aims), rng, mixture, evenness)

    def speeds(self, runs: Runs) -> Vector:
        """The factor on each rate, in the shape (strategies, moves, runs). `Runs.step` numbers the moves."""
        assert runs.mixture
        tables, events = self._tables, len(runs.states)
        forecast = self._forecaster.forecast(runs, runs.mixture.window_starts, runs.mixture.aims)
        speeds = np.ones((len(Strategy), events + len(tables.repaired_rows) + len(tables.random_visits), len(runs)))
        for strategy, shares in self._shares(runs, forecast.chances, forecast.in_window).items():
            speeds[strategy] = self._guided_speeds(runs, forecast, shares, _GUIDANCE[strategy].slowest)
        balanced = self._balanced_speeds(runs, forecast, runs.mixture.aims)
        speeds[Strategy.BALANCED, : len(balanced)] = balanced
        return speeds

    def _shares(self, runs: Runs, chances: Vector, in_window: Vector) -> dict[Strategy, Shares]:
        """The criticality that each guided strategy gives to each event. The arguments are as in `Forecast`."""
        flat_failed = np.power(chances, _FLATTENING)
        flat_chances = flat_failed / (flat_failed + np.power(1 - chances, _FLATTENING))
        earlier = flat_earlier = None
        if runs.mixture and runs.mixture.is_before_window(runs.now).any():
            earlier = np.maximum(chances - in_window, 0)
            if self._tables.negates:
                # A failure that the top does not need cannot be what fails it. A repair can, though no forecast says
                # so, and therefore the flattened shares take no notice of the window.
                earlier = np.where(self._criticality.shares(runs, chances).working > 0, chances, earlier)
            else:
                flat_earlier = flat_chances * earlier / np.maximum(chances, 1e-300)
        sharp = self._criticality.shares(runs, chances, earlier)
        flat = self._criticality.shares(runs, flat_chances, flat_earlier)
        return {
            strategy: Shares(
                (1 - flattened) * sharp.failed + flattened * flat.failed + even / len(chances),
                (1 - flattened) * sharp.working + flattened * flat.working,
            )
            for strategy, (flattened, even, _) in _GUIDANCE.items()
        }

    def _guided_speeds(self, runs: Runs, forecast: Forecast, shares: Shares, slowest: float) -> Vector:
        """The factors of one strategy: it hastens the failures that the top needs, and delays what would undo them."""
        tables = self._tables
        wear = np.maximum(1 - shares.working, slowest) + shares.failed * forecast.gains
        renewal = np.maximum(1 - shares.failed * forecast.losses, slowest)
        # Only what undoes a failure at once is slowed: not an early phase of a visit, nor a visit that starts a repair.
        visits = []
        for inspection, phases in zip(tables.random_visits, runs.visit_phases, strict=True):
            renewed = [row for row in tables.visits[inspection].rows if not tables.events[row].repair]
            visits.append(np.where(phases == inspection.phases - 1, renewal[renewed].min(axis=0, initial=1), 1))
        return np.vstack([wear, renewal[tables.repaired_rows], *visits])

    def _balanced_speeds(self, runs: Runs, forecast: Forecast, aims: Vector) -> Vector:
        """The factors of the balanced strategy on wear and, under negation, on repairs.

        Every possible move gains the same hazard. Together they gain as much as all wear has, so that a rare failure
        can come before a common one, and enough besides for a few moves before the aim.
        """
        tables = self._tables
        is_wearing = (tables.wear_rates[runs.states] > 0) & (forecast.hazards > NO_HAZARD)
        hazards = np.minimum(forecast.hazards * runs.dormancy_factors() * is_wearing, 1e50)
        # Steps halve towards the aim, and each step forces moves anew.
        steps = 1 + np.log2(1 + aims / self.shortest_outage) / 2
        added = hazards.sum(axis=0) + _FORCED_MOVES / steps
        if tables.negates:
            hazards = np.vstack([hazards, runs.repair_rates() * np.maximum(aims - runs.now, 0)])
        is_possible = hazards > NO_HAZARD
        added_to_each = added / np.maximum(is_possible.sum(axis=0), 1)
        return np.asarray(1 + is_possible * added_to_each / np.maximum(hazards, NO_HAZARD))
