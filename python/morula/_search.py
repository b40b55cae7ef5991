"""Lowers the squared error of a noisy model, by the method of Levenberg and Marquardt.

A point holds the logarithm of each parameter over its first guess. scipy solves for each step.
Its own searches take a small gain or a short step for the optimum, and here either may be noise.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import numpy as np

from morula._many.reports import Killed
from morula._measurements import Array
from morula.errors import Error

# A slope is taken over the first of these widths either way, since a smaller one would measure the
# noise of the runs. The others are tried when the search is stuck: on a stair, or in a sharp bend.
WIDTHS = (0.15, 0.5, 0.03)
# No run is further than this from an earlier one, lest a population outgrow the memory.
LONGEST_STEP = 1.5
# Before the data, a parameter is taken to be known within a factor of ten.
PRIOR_SPREAD = math.log(10)


@dataclass(frozen=True)
class Guess:
    """`misses` has prediction less measurement, by seed and measurement."""

    point: Array
    misses: Array

    @property
    def residuals(self) -> Array:
        return np.asarray(self.misses.mean(axis=0))

    @property
    def cost(self) -> float:
        return float(self.residuals @ self.residuals)

    @property
    def freedom(self) -> int:
        return int(self.misses.shape[1] - len(self.point))

    @property
    def scatter(self) -> Array:
        """Its product with itself, over the seeds, is the covariance of a run's results."""
        return np.asarray((self.misses - self.residuals) / math.sqrt(max(len(self.misses) - 1, 1)))

    @property
    def slight_gain(self) -> float:
        """A fall in the cost that is worth half a standard error, plus the seeds' noise."""
        seeds = len(self.misses)
        shifts = np.linalg.norm(self.scatter @ self.residuals) / math.sqrt(seeds)
        noise = 4 * shifts + 2 * np.linalg.norm(self.scatter @ self.scatter.T) / seeds
        # A far guess may be noisy too, but a gain of half its cost is never slight.
        return min(self.cost / (4 * self.freedom + 16) + float(noise), self.cost / 2)


@dataclass(frozen=True)
class Problem:
    """`run` gives the misses by point, seed and measurement. `limits` has two rows of bounds.

    `refusals` has the errors of the runs that the search could do without.
    """

    run: Callable[[list[Array]], Array]
    limits: Array
    refusals: list[Exception] = field(default_factory=list)

    def guesses(self, points: list[Array]) -> list[Guess]:
        points = [np.clip(point, *self.limits) for point in points]
        return [Guess(*pair) for pair in zip(points, self.run(points), strict=True)]

    @contextmanager
    def allow_refusal(self) -> Iterator[None]:
        """A trial may go so far that the model refuses its values, or overflows."""
        try:
            yield
        except Killed:
            raise
        except (Error, OverflowError) as error:
            self.refusals.append(error)

    def tried(self, point: Array) -> Guess | None:
        with self.allow_refusal():
            return self.guesses([point])[0]
        return None

    def better(self, point: Array, best: Guess) -> Guess | None:
        guess = self.tried(point)
        return guess if guess and guess.cost < best.cost else None


class Slopes:
    """Central differences about a point. `by_seed` is by seed, measurement and parameter."""

    def __init__(self, problem: Problem, centre: Array, width: float) -> None:
        self.centre = centre
        steps = width * np.eye(len(centre))
        self.probes = problem.guesses([*(centre - steps), *(centre + steps)])
        pairs = zip(self.probes[: len(centre)], self.probes[len(centre) :], strict=True)
        self.by_seed: Array = np.stack(
            [(high.misses - low.misses) / (high.point - low.point).sum() for low, high in pairs], -1
        )
        self.mean: Array = self.by_seed.mean(axis=0)


class Search:
    """`best` is the best guess so far, and `rounds` the number of moves that it may still make."""

    def __init__(self, problem: Problem, rounds: int) -> None:
        self.problem, self.rounds = problem, rounds
        [self.best] = problem.guesses([np.zeros(problem.limits.shape[1])])
        self._slopes: dict[float, Slopes] = {}

    def slopes(self, width: float = WIDTHS[0]) -> Slopes:
        """Those at the best guess. Those of a point close by serve as well."""
        old = self._slopes.get(width)
        if old is None or np.abs(old.centre - self.best.point).max() > width / 3:
            self._slopes[width] = Slopes(self.problem, self.best.point, width)
        return self._slopes[width]

    def _slopes_or_usual(self, width: float) -> Slopes:
        if width != WIDTHS[0]:
            with self.problem.allow_refusal():
                return self.slopes(width)
        return self.slopes()

    def move(self, guess: Guess) -> None:
        self.best = guess
        self.rounds -= 1

    def descend(self) -> bool:
        """Goes downhill. Returns whether the slopes then promise no more than a slight gain."""
        while True:
            for width in WIDTHS:
                slopes = self._slopes_or_usual(width)
                is_level = self._is_level(slopes)
                if self.rounds and (guess := self._improve(slopes, is_level)):
                    is_last = is_level and self.best.cost - guess.cost < self.best.slight_gain / 20
                    self.move(guess)
                    if is_last:
                        return True
                    break
                if is_level or not self.rounds:
                    return is_level
            else:
                # The slopes of a stair promise a gain for ever, though nothing near is better.
                step, _ = self._step(self.best, self._slopes_or_usual(WIDTHS[1]), LONGEST_STEP, 0)
                return bool(np.abs(step).max() < WIDTHS[0])

    def _is_level(self, slopes: Slopes) -> bool:
        best = self.best
        if best.cost - min(probe.cost for probe in slopes.probes) > best.slight_gain:
            return False
        step, gain = self._step(best, slopes, math.inf, best.cost / best.freedom)
        return gain <= best.slight_gain or bool(np.abs(step).max() < 1e-5)

    def _step(
        self, best: Guess, slopes: Slopes, radius: float, variance: float
    ) -> tuple[Array, float]:
        """The step within the radius and the bounds, and the gain that the slopes promise for it.

        The prior holds back a parameter whose effect is lost in errors of this variance.
        """
        from scipy.optimize import lsq_linear

        count = len(best.point)
        if best.cost == 0:
            return np.zeros(count), 0
        size = math.sqrt(best.cost)
        target = np.concatenate([-best.residuals / size, np.zeros(count)])
        room = tuple(self.problem.limits - best.point)
        damping = max(math.sqrt(variance) / size / PRIOR_SPREAD, 1e-6)
        while True:
            matrix = np.vstack([slopes.mean / size, damping * np.eye(count)])
            step = lsq_linear(matrix, target, room, "bvls").x
            if np.abs(step).max() <= radius:
                return step, best.cost - float(np.sum((best.residuals + slopes.mean @ step) ** 2))
            damping *= 1.5

    def _improve(self, slopes: Slopes, is_level: bool) -> Guess | None:
        """A better guess: along the slopes, or among the points at which they were taken."""
        best, radius = self.best, LONGEST_STEP
        found = [] if is_level else [probe for probe in slopes.probes if probe.cost < best.cost]
        for _ in range(1 if is_level else 4):
            step, gain = self._step(best, slopes, radius, float(np.mean(best.scatter**2)))
            if gain <= best.slight_gain / 1000 or np.abs(step).max() < 1e-6:
                break
            guess = self.problem.tried(best.point + step)
            if guess and not is_level and best.cost - guess.cost < gain / 2:
                guess = self._correct(guess, slopes, np.abs(step).max() / 2)
            if guess and guess.cost < best.cost:
                found.append(guess)
                break
            radius = np.abs(step).max() / 2
        lowest = min(found, key=lambda guess: guess.cost, default=None)
        return self._extend(lowest) if lowest and not is_level else lowest

    def _correct(self, guess: Guess, slopes: Slopes, radius: float) -> Guess:
        """A straight step leaves a bent valley. A second, short one leads back to its floor."""
        step, _ = self._step(guess, slopes, radius / 2, float(np.mean(guess.scatter**2)))
        return self.problem.better(guess.point + step, guess) or guess

    def _extend(self, guess: Guess) -> Guess:
        """Doubles a step that fell short, as each one does on the way down an exponential."""
        start, last = self.best, self.best
        while True:
            step, change = guess.point - start.point, guess.residuals - last.residuals
            is_short = (
                guess.residuals @ change < -np.linalg.norm(change) * math.sqrt(guess.cost) / 2
            )
            if not is_short or np.abs(step).max() > LONGEST_STEP:
                return guess
            further = self.problem.better(guess.point + step, guess)
            if further is None:
                return guess
            last, guess = guess, further
