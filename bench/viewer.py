"""Benchmarks of what watching costs."""

import http.client
import json
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from urllib.parse import urlsplit

from bench.measure import Bench, Case, Result
from bench.report import Table, speed_up
from bench.scenes import spheres

Ask = Callable[[str, str], bytes]
FRAME = "frame?width=1280&height=720&"


def client(url: str) -> Ask:
    parts = urlsplit(url)
    link = http.client.HTTPConnection(parts.netloc)

    def ask(method: str, route: str) -> bytes:
        link.request(method, f"/{route}{parts.query}")
        return link.getresponse().read()

    return ask


@contextmanager
def serving(bench: Bench, case: Case) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        command = [*bench.command(replace(case, steps=10**6), Path(folder)), "--serve", "0"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            assert process.stderr
            try:
                yield process.stderr.readline().split()[-1]
            finally:
                process.kill()


def watch(url: str, route: str, rest: float, done: threading.Event) -> None:
    ask = client(url)
    while not done.wait(rest):
        ask("GET", route)


def step_time(url: str, seconds: float, watched: bool) -> float:
    """By the run's own clock. A watcher asks as often as the page does."""
    done = threading.Event()
    routes = {FRAME: 0.02, "state?": 0.2, "plots?": 0.7} if watched else {}
    threads = [threading.Thread(target=watch, args=(url, *item, done)) for item in routes.items()]
    for thread in threads:
        thread.start()
    first = json.loads(client(url)("GET", "state?"))
    time.sleep(seconds)
    last = json.loads(client(url)("GET", "state?"))
    done.set()
    for thread in threads:
        thread.join()
    return float((last["clock"] - first["clock"]) / (last["step"] - first["step"]))


def idle(bench: Bench) -> Table:
    case = Case("not serving", "tissue", spheres(bench.count(1e3)), 3000)
    results = bench.measure([case, replace(case, label="serving", flags=("--serve", "0"))])

    def share(result: Result) -> str:
        seconds = result.run.record["seconds"]
        return f"{seconds['viewer'] / seconds['steps']:.3%}"

    return Table("Serving with nobody watching", results, {"the viewer's share": share})


def frame(bench: Bench) -> Table:
    case = Case("a step", "tissue", spheres(bench.count(1e6)), 10)
    times: dict[str, list[float]] = {"a step": [], "a frame of 1280×720": []}
    with serving(bench, case) as url:
        ask = client(url)
        for turn in range(bench.repeats + 2):
            first = json.loads(ask("GET", "state?"))
            ask("GET", f"{FRAME}yaw={30 + 100 * turn % 300}&")
            last = json.loads(ask("GET", "state?"))
            spent = {
                name: last["seconds"][name] - first["seconds"][name] for name in last["seconds"]
            }
            times["a step"].append(spent["steps"] / (last["step"] - first["step"]))
            times["a frame of 1280×720"].append(spent["viewer"])
    results = [Result(label, values[1:]) for label, values in times.items()]
    return Table("A frame of 10⁶ cells", results, {"speed": speed_up(results)})


def watched(bench: Bench) -> Table:
    case = Case("", "vocal-fold", {"size": "full" if bench.scale >= 1 else "small"})
    with serving(bench, case) as url:
        rounds = [[step_time(url, 6, on) for on in (False, True)] for _ in range(bench.repeats + 1)]
    results = [
        Result(label, [times[i] for times in rounds[1:]])
        for i, label in enumerate(("unwatched", "watched"))
    ]
    return Table("The vocal fold, watched live", results, {"speed": speed_up(results)})
