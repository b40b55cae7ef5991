"""Behaviours in Python beside the same one in C."""

import json

from bench.measure import BIN, Bench, Result, call
from bench.report import Table


def behaviours(bench: Bench) -> Table:
    build, root, count = BIN.parent, BIN.parents[1], bench.count(1e6)
    call([root / "scripts/python-tools", "numba", "cffi", "numba", "pandas"])
    home = ["env", f"MORULA_HOME={build}", f"PYTHONPATH={root / 'python'}"]
    script = [build / "numba/bin/python", "-B", root / "bench/python_behaviours.py"]
    sizes = map(str, (count, bench.threads, 5 * bench.repeats))
    times = json.loads(call([*home, *script, build / "lib/libmorula_tiring.so", *sizes]))
    results = [Result(way, seconds) for way, seconds in times.items()]

    def extra(result: Result) -> float:
        return result.seconds - results[0].seconds

    return Table(
        f"A one-line update of {count:,} cells",
        results,
        {
            "ns a cell": lambda result: extra(result) / count * 1e9,
            "times C": lambda result: extra(result) / extra(results[1]),
        },
    )
