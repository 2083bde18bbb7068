#!/usr/bin/env python3
"""Prints the tables of docs/benchmarks.md. Run it on an otherwise idle machine."""

import argparse
import gzip
import re
import shlex
import shutil
import signal
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median_low

from harness import BINARY, Run, cachemip, gap, generate, heading, measure, row, solve

LARGE = ["videos_worth_spreading", "kittens"]
SHAPES = ["tight", "flat", "unit", "roomy", "regional", "independent"]
# The shapes were tuned with seed 0.
SHAPE_SEED = 101


@dataclass
class Bench:
    instances: Path
    scratch: Path
    seeds: range

    def files(self, *names: str) -> list[Path]:
        """The named shapes, and those of the named instances that are there."""
        paths = []
        for name in names:
            if name in SHAPES:
                paths.append(generate(self.scratch / f"{name}.in", name, "--seed", SHAPE_SEED))
            elif (self.instances / f"{name}.in").exists():
                paths.append(self.instances / f"{name}.in")
        return paths

    def medians(self, names: list[str], limits: list[int]) -> None:
        heading("Instance", "Limit", "Score", "Certified bound", "Gap", "Status", "Seconds", "MB")
        for path in self.files(*names):
            for limit in limits:
                runs = [solve(path, self.scratch, "--time-limit", limit, "--seed", seed) for seed in self.seeds]
                score, bound = (median_low(run[key] for run in runs) for key in ["score", "certified_bound"])
                status = ", ".join(sorted({run["status"] for run in runs}))
                slowest, largest = max(run.seconds for run in runs), max(run.megabytes for run in runs)
                row(path.stem, limit, score, bound, gap(score, bound), status, slowest, largest)


def scores(bench: Bench) -> None:
    bench.medians(LARGE, [10, 60])
    bench.medians(["me_at_the_zoo", "trending_today", "trending_4000_10k"], [60])


def long(bench: Bench) -> None:
    bench.medians(LARGE, [600])


def shapes(bench: Bench) -> None:
    bench.medians(SHAPES, [60])


def methods(bench: Bench) -> None:
    heading("Instance", "Method", "Score", "Status", "Caches solved by HiGHS", "Seconds", "MB")
    jobs = [(path, "exact") for path in bench.files("me_at_the_zoo")]
    jobs += [(path, method) for path in bench.files(*LARGE, "trending_today") for method in ["greedy", "per-cache"]]
    for path, method in jobs:
        run = solve(path, bench.scratch, "--method", method)
        solved = run.result.get("caches_solved")
        caches = "" if solved is None else f"{solved} of {solved + run['caches_fallback']}"
        row(path.stem, method, run["score"], run["status"], caches, run.seconds, run.megabytes)


def bounds(bench: Bench) -> None:
    heading("Instance", "Bound", "Relaxation", "Seconds", "MB", "Certificate, MB", "`verify`, seconds")
    certificate = bench.scratch / "bound.cert"
    for path in bench.files(*LARGE, "trending_today", "trending_4000_10k", "me_at_the_zoo"):
        run = cachemip("bound", path, "--certificate", certificate)
        check = cachemip("verify", path, certificate)
        size = certificate.stat().st_size / 1e6
        row(path.stem, check["bound"], run["relaxation"], run.seconds, run.megabytes, size, check.seconds)


def progress(run: Run) -> list[tuple[float, int, str]]:
    """The time, score and source of each line of the solver log."""
    lines = re.findall(r"^ *([\d.]+)s +(\d+) +\d+ +\S+  (.+)$", run.log, re.MULTILINE)
    return [(float(seconds), int(score), source) for seconds, score, source in lines]


def parts(bench: Bench) -> None:
    sources = ["annealing", "HiGHS", "branch and bound"]
    heading("Instance", "Greedy", *(f"By {source}" for source in sources), "`auto`", "`anneal`", "Repair")
    for path in bench.files(*LARGE, "tight", "regional"):
        auto, alone = (solve(path, bench.scratch, "--time-limit", 30, "-v", "--method", m) for m in ["auto", "anneal"])
        gains: Counter[str] = Counter()
        for _, score, source in progress(auto):
            gains[source.split(",")[0]] += score - gains.total()
        repaired, shed = re.findall(r"annealing reached (\d+), or (\d+) without", alone.log)[-1]
        added = (f"+{gains[source]}" for source in sources)
        row(path.stem, gains["greedy"], *added, auto["score"], alone["score"], f"+{int(repaired) - int(shed)}")


def compare(bench: Bench) -> None:
    heading("Instance", "Entries", "Seconds", "MB")
    for path in bench.files("kittens"):
        solve(path, bench.scratch, "--time-limit", 20)
        (bench.scratch / "entries").mkdir()
        for number in range(30):
            shutil.copy(bench.scratch / "answer.out", bench.scratch / f"entries/{number}.out")
        flags = ["--certificate", bench.scratch / "answer.cert", "--time-limit", 0]
        run = cachemip("compare", path, bench.scratch / "entries", *flags)
        row(path.stem, sum(not entry["own"] for entry in run["entries"]), run.seconds, run.megabytes)


def scale(bench: Bench) -> None:
    heading("Instance", "First answer, seconds", "Score", "Certified bound", "Gap", "Seconds", "MB")
    for shape, *flags in [["dense"], ["dense", "--videos", "100000", "--requests", "2000000"], ["maximum"]]:
        run = solve(generate(bench.scratch / "scale.in", shape, *flags), bench.scratch, "--time-limit", 30)
        first = next(seconds for seconds, score, _ in progress(run) if score > 0)
        score, bound = run["score"], run["certified_bound"]
        row(f"`{' '.join([shape, *flags])}`", first, score, bound, gap(score, bound), run.seconds, run.megabytes)


def stops(bench: Bench) -> None:
    heading("Instance", "Method", "Seconds past a limit of 2", "Seconds after Ctrl-C at 2")
    paths = [*bench.files(*LARGE), generate(bench.scratch / "maximum.in", "maximum")]
    outputs = ["-o", str(bench.scratch / "a.out"), "--certificate", str(bench.scratch / "a.cert")]
    for path in paths:
        for method in ["auto", "per-cache", "anneal"] + (["exact"] if path.stem == LARGE[0] else []):
            late = cachemip("solve", path, "--method", method, "--time-limit", 2, *outputs).seconds - 2
            command = [BINARY, "solve", str(path), "-q", "--method", method, *outputs]
            with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
                time.sleep(2)
                process.send_signal(signal.SIGINT)
                signalled = time.perf_counter()
            row(path.stem, method, late, time.perf_counter() - signalled if process.returncode == 0 else "failed")
    for path in bench.files(LARGE[0]):
        late = cachemip("solve", path, "--method", "exact", "--time-limit", 10, *outputs).seconds - 10
        row(path.stem, "exact, limit of 10", late, "")


def refusals(bench: Bench) -> None:
    heading("Input", "Exit code", "Seconds")
    sample = generate(bench.scratch / "small.in", "small")
    (bench.scratch / "bomb.gz").write_bytes(gzip.compress(b" " * (1 << 26)) * 100)
    cachemip("bound", sample, "--time-limit", 0, "--certificate", bench.scratch / "small.cert")
    head = "head -n 4 small.cert; echo method per-video; echo prices 0 0 0 0 0 0 0 0 0 0"
    first = min(int(line.split()[0]) for line in sample.read_text().splitlines()[-100:])
    for name, feed, command in [
        ("a header with four billion videos", "echo 4000000000 1 1 1 1", "info -"),
        ("an endless line", "yes 1 | tr '\\n' ' '", "info -"),
        ("a gzip bomb of 6.7 GB", "cat bomb.gz", "info -"),
        ("an endless certificate", f"{head}; echo video {first}; yes branch 0", "verify small.in -"),
    ]:
        folder, binary = shlex.quote(str(bench.scratch)), shlex.quote(BINARY)
        run = measure(["bash", "-c", f"cd {folder}; ulimit -v 1000000; ({feed}) | {binary} {command} --json"])
        row(name, run.code, run.seconds)


TABLES: list[Callable[[Bench], None]] = [scores, long, shapes, methods, bounds, parts, compare, scale, stops, refusals]


def main() -> None:
    tables = {table.__name__: table for table in TABLES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=tables)
    parser.add_argument("--instances", type=Path, default=Path("instances"), help="from scripts/fetch-instances.sh")
    parser.add_argument("--seeds", type=int, default=3, help="how many seeds a median is taken over")
    arguments = parser.parse_args()
    if not arguments.instances.is_dir():
        parser.error(f"{arguments.instances} is not a folder; run scripts/fetch-instances.sh")
    for name in arguments.tables:
        with tempfile.TemporaryDirectory() as scratch:
            tables[name](Bench(arguments.instances, Path(scratch), range(arguments.seeds)))


if __name__ == "__main__":
    main()
