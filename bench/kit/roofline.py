"""Runs `morula roofline`, and sets its figures in tables."""

import json

from bench.kit.stage import Plan, Section
from bench.kit.times import choose_scale
from bench.measure import BIN, RunError, call
from bench.report import show, tabulate


def run(plan: Plan) -> Section:
    bench = plan.bench
    is_small = plan.quick or choose_scale(bench, 200) < 1
    flags = ["--backend", bench.backend, "--precision", bench.precision, *["--small"] * is_small]
    call([BIN / "morula", "roofline", *flags, "--out", plan.out], deadline=bench.deadline)
    record = json.loads((plan.out / "roofline.json").read_text())
    if not record["backend"].startswith(bench.backend):
        raise RunError(f"It ran on {record['backend']}.")
    peaks = record["peak_flops_per_second"]
    ceilings = [f"{show(peaks[word] / 1e9)} GFLOP/s in {word}" for word in peaks]
    ceilings += [
        f"{show(level['bytes_per_second'] / 1e9)} GB/s from {level['level']}"
        for level in record["bandwidth"]
    ]
    rows = [
        [
            f"{kernel['name']}, {kernel['method']}",
            kernel["seconds"] * 1e3,
            kernel["flops_per_byte"],
            kernel["flops_per_second"] / 1e9,
            f"{kernel['share_of_roof']:.0%}",
        ]
        for kernel in record["kernels"]
    ]
    return Section(
        f"This is `morula roofline {' '.join(flags)}`, which ran as {record['backend']}. "
        f"The ceilings are {', '.join(ceilings)}. {record['method']}\n\n"
        + tabulate(["Kernel", "ms", "Flops a byte", "GFLOP/s", "Share of its roof"], rows)
    )
