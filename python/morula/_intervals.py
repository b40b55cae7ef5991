"""The 95% intervals of a fit: a linear estimate, whose ends are then tried by runs.

Measurements are taken to scatter as one run does, with its sizes and its correlations. The seeds
show that scatter, and their mean has some of it too. Whatever more the residuals hold is taken for
independent errors. The sum has the degrees of freedom of Welch and Satterthwaite.
"""

from __future__ import annotations

import math

import numpy as np

from morula._many.reports import Killed
from morula._measurements import Array
from morula._search import LONGEST_STEP, PRIOR_SPREAD, Guess, Problem, Slopes

# A parameter that can change by this factor unnoticed is taken to have no limit on that side.
FARTHEST = math.log(1e8)
# A run at the end of a linear interval confirms it, if the result moves this share of the margin.
ENOUGH = 0.7
# The end of an interval is sought no more closely than this, as a logarithm.
FINEST = 0.03


def _products(by_seed: Array) -> Array:
    """The mean's product with itself. Noise would pass for signal, so no seed meets itself."""
    seeds, total = len(by_seed), by_seed.sum(axis=0)
    if seeds == 1:
        return np.asarray(total.T @ total)
    own = np.einsum("smi,smj->ij", by_seed, by_seed)
    return np.asarray((total.T @ total - own) / (seeds * (seeds - 1)))


class Intervals:
    """`ends` has the lowest and the highest point, and `correlations` those of the parameters.

    The runs that try the ends may come upon a guess that is clearly `better`. The ends are then
    left unfinished. `failures` has what `simulate` raised there, by the parameter's number.
    """

    def __init__(self, problem: Problem, best: Guess, slopes: Slopes) -> None:
        self._problem, self._best, self._slopes = problem, best, slopes.mean
        self.better: Guess | None = None
        self.failures: dict[int, Exception] = {}

        sizes, axes = np.linalg.eigh(_products(slopes.by_seed))
        sizes = np.maximum(sizes, 0)
        left, _, right = np.linalg.svd(slopes.mean, full_matrices=False)
        basis = left @ right @ axes
        self._inflation = 1 + 1 / len(best.misses)
        unfitted = best.scatter - best.scatter @ basis @ basis.T
        self._excess = max(best.cost - self._inflation * np.sum(unfitted**2), 0) / best.freedom

        # The floor is for exact data, and lies above the rounding of the values that are tried.
        variance = self._excess + np.sum(best.scatter**2) / len(basis)
        damping = max(variance, 1e-10 * sizes.max(), 1e-300) / PRIOR_SPREAD**2
        # These weights turn errors of the measurements into errors of the parameters.
        weights = basis * (np.sqrt(sizes) / (sizes + damping)) @ axes.T
        unknown = axes * (1.96 * PRIOR_SPREAD * damping / (sizes + damping))
        squares = self._squared_margins(weights, best) + unknown @ unknown.T
        margins = np.sqrt(np.diag(squares))
        self.correlations: Array = squares / np.maximum(np.outer(margins, margins), 1e-300)

        reaches = [
            [side * self._reach(index, side, margin) for index, margin in enumerate(margins)]
            for side in (-1, 1)
        ]
        self.ends: Array = np.clip(best.point + reaches, *problem.limits)

    def _squared_margins(self, weights: Array, guess: Guess) -> Array:
        """The covariance of weighted sums of the errors, times Student's t for each sum."""
        from scipy.special import stdtrit

        sums = guess.scatter @ weights
        parts = np.array([self._inflation * sums.T @ sums, self._excess * weights.T @ weights])
        variances = np.diagonal(parts, axis1=1, axis2=2) + 1e-300
        shares = variances / variances.sum(axis=0)
        freedoms = np.array([max(len(sums) - 1, 1), guess.freedom])
        student = stdtrit(1 / (1 / freedoms @ shares**2), 0.975)
        return np.asarray(parts.sum(axis=0) * np.outer(student, student))

    def _reach(self, index: int, side: int, margin: float) -> float:
        """How far a parameter can go, while the others make up for it, before the data object.

        This is a profile. The others are fitted by their slopes alone, which saves most of its runs
        but may stop it early in a bent valley. So it only ever widens the linear `margin`.
        """
        best, slope = self._best, self._slopes[:, index]
        room = abs(float(self._problem.limits[(side + 1) // 2, index] - best.point[index]))
        least = margin if slope.any() else 0
        if self.better or 0 < least < 1e-3 or room < 1e-3:
            return margin
        heading = -self._refit(index, slope)
        heading[index] = 1
        heading *= side

        inside, inside_point, outside = 0.0, best.point, math.inf
        distance = min(margin, 0.5, room)
        precision = FINEST
        while outside - inside > precision:
            leap = heading * (distance - inside)
            try:
                [guess] = self._problem.guesses(
                    [inside_point + np.clip(leap, -LONGEST_STEP, LONGEST_STEP)]
                )
            except Killed:
                raise
            except Exception as error:
                # The search never asked for these values, so the fit outlives their failure.
                self.failures[index] = error
                return max(margin, distance)
            if best.cost - guess.cost > best.slight_gain:
                self.better = guess
                return margin

            is_near_end, is_past_end = self._judge(index, guess)
            if distance == least and is_near_end and not (inside and is_past_end):
                return margin
            if is_past_end:
                outside = distance
            elif distance >= min(room, FARTHEST):
                return math.inf
            else:
                point = guess.point - self._refit(index, guess.residuals - best.residuals)
                point = np.clip(point, guess.point - LONGEST_STEP, guess.point + LONGEST_STEP)
                heading = (point - inside_point) / (distance - inside)
                inside, inside_point = distance, point
                # A plateau may end in a cliff, on which a coarse search would miss the optimum.
                precision = max(0.1 * inside, FINEST) if is_near_end else FINEST
            ahead = min(2 * inside, inside + LONGEST_STEP, room)
            ahead = min(ahead, least) if inside < least else ahead
            distance = ahead if outside == math.inf else (inside + outside) / 2
        return max(least, outside)

    def _refit(self, index: int, change: Array) -> Array:
        """The step of the other parameters that comes closest to this change of the results."""
        others = self._slopes.copy()
        others[:, index] = 0
        damping = math.sqrt(self._best.cost / self._best.freedom) / PRIOR_SPREAD
        matrix = np.vstack([others, damping * np.eye(others.shape[1])])
        target = np.concatenate([change, np.zeros((others.shape[1], *change.shape[1:]))])
        return np.asarray(np.linalg.lstsq(matrix, target, rcond=None)[0])

    def _judge(self, index: int, guess: Guess) -> tuple[bool, bool]:
        """Whether the results have moved nearly as far as the 95% margin, and whether past it."""
        changes = (guess.misses - self._best.misses).T
        changes = changes - self._slopes @ self._refit(index, changes)
        change = changes.mean(axis=1, keepdims=True)
        length = float(np.linalg.norm(change))
        if length == 0:
            return False, False
        # Runs that all count no cells have no scatter, so that of both guesses is looked at.
        allowed = [
            self._squared_margins(change / length, one).item() for one in (self._best, guess)
        ]
        moved = _products(changes.T[:, :, None]).item()
        return moved > ENOUGH**2 * min(allowed), moved > sum(allowed) / 2
