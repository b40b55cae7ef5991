"""Fits a model's parameters to measurements, with scipy's least squares over parallel runs."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from morula._trials import Array, Simulate, Trials
from morula.errors import Error

# Parameters are fitted as logarithms. A slope is taken over this much either way, since a smaller
# step would measure the noise of the runs.
STEP = 0.15
# Before the data, a parameter is taken to be known within a factor of ten.
PRIOR_SPREAD = math.log(10)


@dataclass(frozen=True)
class Fit:
    """The best values, and how well the data pin them down.

    `table` has a row for each parameter: its `value`, the `low` and `high` ends of its 95%
    interval, and the parameter that can best make up for it, `tied_to`, with their `correlation`.
    `error` is the root mean square of `predicted` less the measurements.
    """

    values: dict[str, float]
    table: pd.DataFrame
    error: float
    predicted: Array
    converged: bool

    def __repr__(self) -> str:
        state = "" if self.converged else ", which was still falling; raise `rounds`"
        table = self.table.to_string(float_format="{:.3g}".format)
        return f"Fit with an error of {self.error:.3g}{state}\n{table}"


def fit(
    simulate: Simulate,
    measured: ArrayLike,
    start: Mapping[str, float],
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    seeds: Iterable[int] = (1, 2, 3, 4),
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    rounds: int = 20,
) -> Fit:
    """Finds the values for which `simulate(values, seed)`, averaged over seeds, is `measured`.

    `start` has a first guess above 0 for each parameter. A measurement that is NaN is left out.
    `jobs` processes share the runs, by default one for each core. With `out`, each run is noted in
    that folder, and the same call goes on from there. At most `rounds` guesses are tried.
    """
    try:
        from scipy.optimize import least_squares
    except ImportError as missing:
        raise Error("fitting needs scipy: pip install 'morula[fit]'") from missing
    if rounds < 1:
        raise Error(f"`rounds` is {rounds}; it must be 1 or more")
    data = _check_data(measured, len(start))
    limits = _log_limits(start, bounds or {})
    known = ~np.isnan(data)

    sloped: list[Array] = []

    def values_at(point: Array) -> dict[str, float]:
        # Rounding keeps the notes of runs valid on a machine whose last bits differ.
        return {
            name: float(f"{guess * math.exp(shift):.6g}")
            for (name, guess), shift in zip(start.items(), point, strict=True)
        }

    def predict(point: Array) -> Array:
        return np.asarray(trials.run([values_at(point)])[0].mean(axis=0))

    def slopes(point: Array) -> Array:
        """By seed, measurement and parameter. Those of a point close by serve as well."""
        point = next((old for old in sloped if np.abs(old - point).max() < STEP / 3), point)
        sloped.append(point.copy())
        steps = STEP * np.eye(len(point))
        below, above = np.maximum(point - steps, limits[0]), np.minimum(point + steps, limits[1])
        results = trials.run([values_at(each) for each in (*below, *above)])[:, :, known]
        rises = results[len(point) :] - results[: len(point)]
        return np.asarray(np.moveaxis(rises, 0, -1) / np.diag(above - below))

    with Trials(simulate, list(seeds), known, None if out is None else Path(out), jobs) as trials:
        best = least_squares(
            lambda point: (predict(point) - data)[known],
            np.zeros(len(start)),
            jac=lambda point: slopes(point).mean(axis=0),
            bounds=limits,
            ftol=0.01,
            xtol=0.02,
            gtol=None,
            max_nfev=rounds,
        )
        values = values_at(best.x)
        table = _describe(values, _covariance(slopes(best.x), best.fun))
        error = float(np.sqrt(np.mean(best.fun**2)))
        return Fit(values, table, error, predict(best.x), converged=best.status > 0)


def _check_data(measured: ArrayLike, parameters: int) -> Array:
    try:
        data = np.asarray(measured, dtype=float)
    except (TypeError, ValueError) as cause:
        raise Error(f"`measured` must hold only numbers: {cause}") from cause
    if np.isinf(data).any():
        raise Error("`measured` holds an infinity; use NaN for a measurement that is missing")
    count = np.count_nonzero(~np.isnan(data))
    if not 0 < parameters < count:
        raise Error(
            f"a fit needs a parameter in `start`, and more measurements than parameters; "
            f"there are {count} measurements and {parameters} parameters"
        )
    return data


def _log_limits(start: Mapping[str, float], bounds: Mapping[str, tuple[float, float]]) -> Array:
    """The lowest and the highest logarithm of each parameter over its first guess."""
    if strays := [name for name in bounds if name not in start]:
        raise Error(f"`bounds` has {strays[0]!r}, which is not in `start`")
    limits = []
    for name, guess in start.items():
        low, high = bounds.get(name, (0, math.inf))
        if isinstance(guess, str) or not 0 < guess < math.inf:
            raise Error(f"the first guess of {name!r} is {guess!r}; it must be a number above 0")
        if not (low <= guess <= high and low < high):
            raise Error(f"the first guess of {name!r}, {guess}, is not between {low} and {high}")
        limits.append((math.log(low / guess) if low > 0 else -math.inf, math.log(high / guess)))
    return np.array(limits).T


def _covariance(slopes: Array, residuals: Array) -> Array:
    """Of the parameters' logarithms, if the residuals are independent and the model is linear.

    The noise of a slope would pass for information, so only slopes of different seeds are
    multiplied.
    """
    seeds, count, parameters = slopes.shape
    total = slopes.sum(axis=0)
    products = total.T @ total
    if seeds > 1:
        products = (products - np.einsum("smi,smj->ij", slopes, slopes)) / (seeds * (seeds - 1))
    sizes, axes = np.linalg.eigh(products)
    variance = max(float(residuals @ residuals) / (count - parameters), 1e-300)
    spreads = variance / (np.maximum(sizes, 0) + variance / PRIOR_SPREAD**2)
    return np.asarray(axes * spreads @ axes.T)


def _describe(values: dict[str, float], covariance: Array) -> pd.DataFrame:
    spreads = np.sqrt(np.diag(covariance))
    table = pd.DataFrame({"value": pd.Series(values)})
    table["low"] = table["value"] * np.exp(-1.96 * spreads)
    table["high"] = table["value"] * np.exp(1.96 * spreads)
    if len(values) > 1:
        correlations = covariance / np.maximum(np.outer(spreads, spreads), 1e-300)
        partners = (np.abs(correlations) - 2 * np.eye(len(values))).argmax(axis=1)
        table["tied_to"] = table.index[partners]
        table["correlation"] = correlations[np.arange(len(values)), partners]
    return table
