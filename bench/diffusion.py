"""Fields: the vocal-fold tick by each method of diffusion, and oxygen with its uptake."""

import time

import numpy as np
import scipy.fft

from bench.measure import Bench, Case, Keys, Result, where
from bench.report import Table, speed_up

CHEMICALS = ("tnf", "tgf", "fgf", "mmp8", "il1", "il6", "il8", "il10")


def tick(bench: Bench, method: str) -> Keys:
    methods = {f"field.{name}.method": method for name in CHEMICALS}
    return {"size": "full" if bench.scale >= 1 else "small", "run.precision": "float", **methods}


def transform_seconds(bench: Bench) -> float:
    """A cosine transform of eight fields of the published size, there and back."""
    shape = (1160, 1660) if bench.scale >= 1 else (290, 415)
    fields = np.random.default_rng(1).random((len(CHEMICALS), *shape), np.float32)
    times = []
    for _ in range(6):
        start = time.perf_counter()
        for field in fields:
            scipy.fft.idctn(scipy.fft.dctn(field, workers=bench.threads), workers=bench.threads)
        times.append(time.perf_counter() - start)
    return float(np.mean(times[1:]))


def against_scipy(bench: Bench) -> Table:
    case = Case("whole tick", "vocal-fold", tick(bench, "auto"), steps=24)
    rounds = [(transform_seconds(bench), bench.once(case).seconds) for _ in range(bench.repeats)]
    results = [
        Result("scipy's dctn and idctn alone", [times[0] for times in rounds]),
        Result(case.label, [times[1] for times in rounds]),
    ]
    return Table("The vocal-fold tick against scipy", results, {"speed-up": speed_up(results)})


def ladder(bench: Bench) -> Table:
    cpu, device = {"run.backend": "cpu"}, {"run.backend": bench.device}
    rungs: list[tuple[str, str, Keys, int]] = [
        ("stencil, one thread", "stencil", {**cpu, "run.threads": 1}, 3),
        ("stencil, all threads", "stencil", cpu, 3),
        ("convolution by FFT", "fft", cpu, 6),
        ("convolution, direct", "direct", cpu, 6),
    ]
    if bench.device:
        rungs += [
            ("FFT on the device", "fft", {**device, "run.overlap": "false"}, 4),
            ("+ overlap", "fft", device, 4),
        ]
    results = bench.measure(
        [
            Case(label, "vocal-fold", {**tick(bench, method), **keys}, steps)
            for label, method, keys, steps in rungs
        ]
    )
    return Table("The vocal-fold tick", results, {"speed-up": speed_up(results), "runs on": where})


def oxygen(bench: Bench) -> Table:
    """A cell in a hundred voxels takes up oxygen and walks, so the field is never steady."""
    cases = []
    for step in (0.1, 6, 60):
        for side, spacing in ((46, 20), (100, 20), (100, 9.2)):
            voxels = max(4, round(side * bench.scale ** (1 / 3)))
            width = round(voxels * spacing, 6)
            keys = {
                "space.min": "0,0,0",
                "space.max": f"{width},{width},{width}",
                "space.boundary": "closed",
                "mechanics.enabled": "false",
                "time.step": step,
                "field.oxygen.diffusion": 1e5,
                "field.oxygen.spacing": spacing,
                "field.oxygen.initial": 38,
                "field.oxygen.boundary": "fixed:38",
                "type.a.count": max(1, round((width / 20) ** 3 / 100)),
                "type.a.diameter": 16.8,
                "type.a.uptake.oxygen": 10,
                "type.a.speed": 1,
                "type.a.persistence": 5,
            }
            cases.append(Case(f"{step} min, {voxels}^3 voxels of {spacing} um", "tissue", keys))

    def sweeps(result: Result) -> str:
        record = result.run.record
        return f"{record['fields']['oxygen']['solver_sweeps'] / record['steps']:.0f}"

    return Table("Oxygen with its uptake", bench.measure(cases), {"sweeps a step": sweeps})
