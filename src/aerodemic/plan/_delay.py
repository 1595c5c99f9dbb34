"""The law of a wait, such as that from infection to death, by day."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# Stands in for no wait at all, so that rates stay finite.
_SHORTEST_DAYS = 1e-12


@dataclass(frozen=True)
class Delay:
    """A wait of equal exponential stages in a row, which is Erlang's law.

    It begins at a random moment of a day, and is counted in the midnights that pass. That keeps its mean exactly.
    `mean_days` may be an array, say by run. Results then have its axes last.
    """

    mean_days: float | Floats
    stages: int

    @property
    def _per_day(self) -> Floats:
        """The rate of leaving each stage."""
        return np.asarray(max(self.stages, 1) / np.maximum(self.mean_days, _SHORTEST_DAYS))

    def part(self, stages: int) -> Delay:
        """The wait for so many of its stages."""
        return Delay(self.mean_days * stages / self.stages, stages)

    def pmf(self, days: int) -> Floats:
        """The chance that it ends 0, 1, ... `days` - 1 days after the day on which it began."""
        lag = np.arange(-1.0, days + 1).reshape(-1, *[1] * np.ndim(self.mean_days))
        ticks = np.maximum(lag, 0) * self._per_day
        stages = max(self.stages, 1)
        longer = scipy.special.gammaincc(stages, ticks)
        # The mean of what is left of the wait after each lag. Its second difference is the chance by day.
        left = self.mean_days * scipy.special.gammaincc(stages + 1, ticks) - lag * longer
        return np.maximum(np.diff(left, 2, axis=0), 0)

    def of_daily(self, entering: Floats) -> Floats:
        """Those whose wait ends on each day, from those whose wait begins. Days are the first axis."""
        pmf = self.pmf(len(entering))
        leaving = np.zeros(np.shape(entering))
        for lag, chance in enumerate(pmf):
            leaving[lag:] += chance * entering[: len(entering) - lag]
        return leaving

    def of_totals(self, days: NDArray[np.int64], so_far: NDArray[np.floating]) -> NDArray[np.floating]:
        """The same for running totals that are known on some days, and rise evenly in between.

        They are by (run, day, place), and so may `mean_days` be. What there is on the first day starts then.
        """
        per_day = np.broadcast_to(self._per_day.astype(so_far.dtype), so_far.shape)
        for _ in range(self.stages):
            after = np.zeros_like(so_far)
            for at, gap in enumerate(np.diff(days).tolist()):
                done, through = shares_leaving(gap * per_day[:, at + 1])
                waiting = so_far[:, at] - after[:, at]
                coming = so_far[:, at + 1] - so_far[:, at]
                after[:, at + 1] = after[:, at] + waiting * done + coming * through
            so_far = after
        return so_far

    def shares_leaving(self, days: float) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
        """The shares who leave a stage within so many days: of those who are in it, and of those who come meanwhile."""
        return shares_leaving(days * self._per_day)

    def daily_moves(self) -> Floats:
        """(from, to): the chances of one day, for solvers that keep the people in each stage.

        Both axes begin with the stages. The last row is for a wait that begins today, and the last column for its end.
        """
        ticks = self._per_day
        moves = np.zeros((self.stages + 1, self.stages + 1, *ticks.shape))
        for passed in range(self.stages):
            chance = np.exp(passed * np.log(ticks) - ticks - scipy.special.gammaln(passed + 1))
            for stage in range(self.stages - passed):
                moves[stage, stage + passed] = chance
            moves[-1, passed] = scipy.special.gammainc(passed + 1, ticks) / ticks
        moves[:, -1] = np.maximum(1 - moves.sum(axis=1), 0)
        return moves


def shares_leaving(ticks: NDArray[np.floating]) -> tuple[NDArray[np.floating], NDArray[np.floating]]:
    """Of those who are in a stage, and of those who enter it meanwhile, in a time of so many mean stays."""
    done = -np.expm1(-ticks)
    return done, 1 - done / ticks
