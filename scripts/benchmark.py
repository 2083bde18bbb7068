#!/usr/bin/env python3
"""Prints the tables of docs/benchmarks.md. Run it on an otherwise idle machine."""

import argparse
import gzip
import json
import shlex
import shutil
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median_low

import hard_set
from harness import (
    BINARY,
    Outcome,
    cachemip,
    check,
    check_times,
    gap,
    generate,
    heading,
    measure,
    peer,
    read_trace,
    row,
    solve,
    status,
)

LARGE = ["videos_worth_spreading", "kittens"]
SHAPES = ["tight", "flat", "unit", "roomy", "regional", "independent"]
# The shapes were tuned with seed 0.
SHAPE_SEED = 101
# Tuning used seeds of `any` below 3000.
CENSUS_SEEDS = (3000, 60)
# HiGHS cannot read and presolve more nonzeros than this in a minute.
MOST_FOR_HIGHS = 8_000_000


@dataclass
class Bench:
    instances: Path
    scratch: Path
    seeds: range
    census: range
    limit: float
    extra: list[Path]
    # The last is the command as it is now.
    solvers: list[hard_set.Solver]
    limits: list[float]
    only: list[str]
    with_highs: bool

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
                statuses = ", ".join(sorted(set(map(status, runs))))
                slowest, largest = max(run.seconds for run in runs), max(run.megabytes for run in runs)
                row(path.stem, limit, score, bound, gap(score, bound), statuses, slowest, largest)


def scores(bench: Bench) -> None:
    bench.medians(LARGE, [10, 60])
    bench.medians(["me_at_the_zoo", "trending_today", "trending_4000_10k"], [60])


def shapes(bench: Bench) -> None:
    bench.medians(SHAPES, [60])


def files(bench: Bench) -> None:
    heading("Instance", "Limit", "Score", "Certified bound", "Gap", "Estimate", "Status", "Seconds", "MB")
    for path in bench.extra:
        run = solve(path, bench.scratch, "--time-limit", bench.limit)
        score, bound, estimate = run["score"], run["certified_bound"], run.result.get("estimated_bound", "")
        row(
            path.stem,
            f"{bench.limit:g}",
            score,
            bound,
            gap(score, bound),
            estimate,
            status(run),
            run.seconds,
            run.megabytes,
        )


def limits(bench: Bench) -> None:
    bench.medians(["kittens"], [1, 2, 5])
    heading("Instance", "Limit", "Ctrl-C at", "Score", "Certified bound", "Gap")
    for path in bench.files("kittens"):
        command = [
            BINARY,
            "solve",
            str(path),
            "-q",
            "--json",
            "--time-limit",
            "600",
            "-o",
            str(bench.scratch / "a.out"),
        ]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
            time.sleep(15)
            process.send_signal(signal.SIGINT)
            result = json.loads(process.communicate()[0])
        score, bound = result["score"], result["certified_bound"]
        row(path.stem, 600, 15, score, bound, gap(score, bound))


def census(bench: Bench) -> None:
    """Seeds of the shape `any`. With `--highs`, each also goes to stock HiGHS on the compact export."""
    columns = [f"{solver.name}: certified gap" for solver in bench.solvers]
    columns += ["HiGHS's score", "HiGHS's bound"] * bench.with_highs
    heading("Seed", "Videos / endpoints / caches", "Per cache", "Links", "Network", "Status", "Score", *columns)
    path = bench.scratch / "any.in"
    turns, behind = [], []
    for seed in bench.census:
        shape = cachemip("generate", "--shape", "any", "--seed", seed, "-o", path)
        turns.append([solver.solve(path, bench.scratch, "--time-limit", bench.limit) for solver in bench.solvers])
        # Of an earlier commit, only what is certified is believed.
        keys = ["certified_bound"] * (len(bench.solvers) - 1) + ["bound"]
        pairs = zip(turns[-1], keys, strict=True)
        outcomes = [Outcome(run["score"] == run[key], run["score"], run[key], run.seconds) for run, key in pairs]
        ours, versus = outcomes[-1], ["too large", ""] * bench.with_highs
        if bench.with_highs and cachemip("info", path)["models"]["compact"]["nonzeros"] <= MOST_FOR_HIGHS:
            outcomes.append(highs := peer("highs", path, bench.scratch, bench.limit, "compact"))
            versus = [f"{highs.score - ours.score:+}", f"{highs.bound - ours.bound:+}"]
            behind += [seed] * (highs.score > ours.score or highs.bound < ours.bound)
        check(path.with_stem(f"seed {seed}"), outcomes)
        dimensions = " / ".join(str(shape[key]) for key in ["videos", "endpoints", "caches"])
        per_cache = f"{2 * shape['capacity'] / sum(shape['sizes']):.1f}"
        gaps = (gap(run["score"], run["certified_bound"]) for run in turns[-1])
        network = [shape["links"][0], shape["network"]]
        row(seed, dimensions, per_cache, *network, status(turns[-1][-1]), ours.score, *gaps, *versus)
    for solver, runs in zip(bench.solvers, zip(*turns, strict=True), strict=True):
        widths = [hard_set.certified_gap(run) for run in runs]
        within = ", ".join(f"{sum(width <= most for width in widths)} within {most:.1%}" for most in [0.001, 0.006])
        print(f"\n{solver.name}, of {len(widths)}: certified {within}, largest {max(widths):.3%}")
        print(check_times(list(runs)))
    if bench.with_highs:
        print(f"Behind HiGHS in score or bound: {behind or 'none'}")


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


def relaxations(bench: Bench) -> None:
    """How far each certified bound is above the score that `solve` finds."""
    names = ["pooled", "lp", "per-cache", "per-video", "joint"]
    heading("Instance", "Score", "Pooled", "LP", "Per cache", "Per video", "Joint")
    paths = bench.files("me_at_the_zoo", "trending_today", *LARGE, "independent", "regional", "flat", "tight")
    flags = ["--seed", SHAPE_SEED, "--videos", 300, "--endpoints", 100, "--requests", 2000, "--caches", 30]
    for path in [*paths, generate(bench.scratch / "tight, scaled down.in", "tight", *flags), *bench.extra]:
        score = solve(path, bench.scratch, "--time-limit", bench.limit)["score"]
        cells = []
        for name in names:
            run = measure([BINARY, "bound", str(path), "--json", "--relaxation", name, f"--time-limit={bench.limit}"])
            if run.result.get("relaxation") == name:
                cells.append(gap(score, run["bound"]) + "*" * (run["status"] == "time-limit"))
            elif run.code == 0 or "too large" in run.log:
                cells.append("none")
            else:
                raise SystemExit(run.log)
        row(path.stem, score, *cells)


def hard(bench: Bench) -> None:
    paths = hard_set.files(bench.only, bench.instances, bench.scratch)
    for limit in bench.limits:
        hard_set.side_by_side(bench.solvers, paths, bench.scratch, f"--time-limit={limit:g}", bench.seeds)


def techniques(bench: Bench) -> None:
    hard_set.ablation(bench.instances, bench.scratch, bench.seeds)


def quality(bench: Bench) -> None:
    hard_set.check_quality(bench.scratch)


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


def leaderboard(bench: Bench) -> None:
    """Thirty teams, each with our own answers less a few copies."""
    heading("Teams", "Instances", "Seconds", "MB")
    instances, kept, teams = (bench.scratch / name for name in ["instances", "kept", "teams"])
    instances.mkdir()
    for path in bench.files(*LARGE, "me_at_the_zoo", "trending_today"):
        shutil.copy(path, instances)
    cachemip("total", instances, "-o", kept, "--time-limit", 20)
    for number in range(30):
        (teams / str(number)).mkdir(parents=True)
        for answer in kept.glob("*.out"):
            count, *caches = answer.read_text().splitlines()
            poorer = [line.rsplit(" ", 1)[0] if index < number else line for index, line in enumerate(caches)]
            (teams / str(number) / answer.name).write_text("\n".join([count, *poorer]))
    run = cachemip("leaderboard", instances, teams, "--keep", kept, "--time-limit", 0)
    for team in run["teams"]:
        for name, path in team["files"].items():
            if cachemip("score", instances / f"{name}.in", path)["score"] != team["scores"][name]:
                raise SystemExit(f"{path}: the judge disagrees")
    row(len(run["teams"]), len(run["instances"]), run.seconds, run.megabytes)


def scale(bench: Bench) -> None:
    heading("Instance", "First answer, seconds", "Score", "Certified bound", "Gap", "Seconds", "MB")
    for shape, *flags in [["dense"], ["dense", "--videos", "100000", "--requests", "2000000"], ["maximum"]]:
        path, trace = generate(bench.scratch / "scale.in", shape, *flags), bench.scratch / "trace.csv"
        run = solve(path, bench.scratch, "--time-limit", 30, "--trace", trace)
        first = next(float(step["seconds"]) for step in read_trace(trace) if int(step["score"]) > 0)
        score, bound = run["score"], run["certified_bound"]
        row(f"`{' '.join([shape, *flags])}`", first, score, bound, gap(score, bound), run.seconds, run.megabytes)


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


TABLES: list[Callable[[Bench], None]] = [
    scores,
    limits,
    shapes,
    files,
    census,
    methods,
    bounds,
    relaxations,
    hard,
    techniques,
    quality,
    compare,
    leaderboard,
    scale,
    refusals,
]


def main() -> None:
    tables = {table.__name__: table for table in TABLES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tables", nargs="+", choices=tables)
    parser.add_argument("--instances", type=Path, default=Path("instances"), help="from scripts/fetch-instances.sh")
    parser.add_argument("--seeds", type=int, default=3, help="how many seeds a median is taken over")
    parser.add_argument(
        "--census", type=int, nargs=2, default=CENSUS_SEEDS, metavar=("FIRST", "COUNT"), help="seeds of the census"
    )
    parser.add_argument(
        "--limit", type=float, default=10, help="seconds for each run of `census`, `files`, `relaxations`"
    )
    parser.add_argument(
        "--files", type=Path, nargs="+", default=[], help="the instances of `files`, and more for `relaxations`"
    )
    parser.add_argument("--against", metavar="COMMIT", help="an earlier commit to run beside `hard` and `census`")
    parser.add_argument(
        "--without", action="append", default=[], metavar="NAMES", help="also run those with these switched off"
    )
    parser.add_argument("--limits", type=float, nargs="+", default=[1, 5, 30], help="seconds for the runs of `hard`")
    parser.add_argument(
        "--only", nargs="+", default=hard_set.NAMES, choices=hard_set.NAMES, metavar="NAME", help="a part of `hard`"
    )
    parser.add_argument("--highs", action="store_true", help="run stock HiGHS beside `census`")
    arguments = parser.parse_args()
    first, count = arguments.census
    generated = {"census", "files", "shapes", "scale", "refusals", "quality"}
    generated |= set() if set(arguments.only) & set(hard_set.OFFICIAL) else {"hard"}
    if not arguments.instances.is_dir() and set(arguments.tables) - generated:
        parser.error(f"{arguments.instances} is not a folder; run scripts/fetch-instances.sh")
    solvers = [hard_set.Solver(arguments.against, hard_set.build(arguments.against))] if arguments.against else []
    solvers += [hard_set.Solver(f"without {names}", flags=("--without", names)) for names in arguments.without]
    for name in arguments.tables:
        with tempfile.TemporaryDirectory() as scratch:
            bench = Bench(
                instances=arguments.instances,
                scratch=Path(scratch),
                seeds=range(arguments.seeds),
                census=range(first, first + count),
                limit=arguments.limit,
                extra=arguments.files,
                solvers=[*solvers, hard_set.Solver("now")],
                limits=arguments.limits,
                only=arguments.only,
                with_highs=arguments.highs,
            )
            tables[name](bench)


if __name__ == "__main__":
    main()
