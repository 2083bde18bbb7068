"""The hard set: instances that a short run leaves open, and the runs that compare two solvers on them."""

import shutil
import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean, median_low

from harness import BINARY, PROJECT, Run, generate, heading, row, solve

OFFICIAL = ["videos_worth_spreading", "kittens"]
# The solver's parameters were chosen on other seeds.
INSTANCE_SEED = 3000
# Seeds of the shape `any` from 3000 that release 0.2.0 leaves more than 0.1% open after 10 s: the first four.
# The fifth is of the kind that needs diving.
OPEN_SEEDS = [3009, 3010, 3016, 3023, 3050]

# The columns are the flags of `generate`. Every flag is given, so the shape that they change plays no part.
FLAGS = ["videos", "endpoints", "requests", "caches", "capacity", "sizes", "links", "counts", "skew", "network"]
LATENCIES = ["--centre-latency=501-1500", "--cache-latency=500"]
DRAWN = {
    "asymmetric": "10000 1000 832647 250 2000 1-950 50-76 1-10 0.1 random",
    "clustered": "10000 1000 200000 500 10000 1-410 40-80 1-5000 0.95 plane",
    "tight_steep": "10000 500 100000 100 1000 1-900 10 1-130 1.25 random",
    "one_endpoint": "10000 1 10000 1000 1000 1-1000 1000 1-10000 0 random",
    "equal_pairs": "6000 4 60000 90 2000 1-1000 40-90 1-1000 0.5 twins",
    "few_endpoints": "2000 5 6000 60 1500 1-1000 40-60 1-10000 0.5 random",
    "twins_large": "3000 100 30000 120 3000 1-1000 6-16 1-1000 0.8 twins",
    "plane_tight": "3000 300 50000 100 1000 200-700 6 1-1000 1 plane",
    "cover": "2000 300 60000 60 5000 1-1000 5 1-1000 0.9 cover",
    "same_size": "2000 200 40000 50 1050 100 4-8 1-1000 0.8 random",
    "one_slot": "500 200 10000 100 1000 501-1000 4-8 1-1000 0.7 random",
    "few_videos": "20 500 8000 200 1000 100-600 10-20 1-1000 0.5 random",
}
# For each generated instance, its shape and the flags that change it.
GENERATED = {
    "roomy": ["roomy"],
    "tight": ["tight"],
    "small_times_8": ["small", "--videos=800", "--endpoints=80", "--requests=800", "--caches=80"],
    **{
        name: ["small", *LATENCIES, *(f"--{flag}={value}" for flag, value in zip(FLAGS, values.split(), strict=True))]
        for name, values in DRAWN.items()
    },
    "many_bins": ["packing", "--videos=1000", "--requests=1000", "--caches=275", "--links=275"],
}
# Bin packing closes this one, so only the table of techniques has it.
CLOSED = ["many_bins"]
NAMES = [*OFFICIAL, *(name for name in GENERATED if name not in CLOSED), *(f"any_{seed}" for seed in OPEN_SEEDS)]

# A geometric mean cannot take a zero, so a smaller gap counts as this one.
SMALLEST_GAP = 1e-5


def files(names: Sequence[str], official: Path, scratch: Path) -> list[Path]:
    """Writes the generated instances among these, and finds the official ones."""

    def file(name: str) -> Path:
        if name in OFFICIAL:
            return official / f"{name}.in"
        if name in GENERATED:
            return generate(scratch / f"{name}.in", *GENERATED[name], "--seed", INSTANCE_SEED)
        return generate(scratch / f"{name}.in", "any", "--seed", name.removeprefix("any_"))

    return [file(name) for name in names]


def build(commit: str) -> str:
    """The command as of a commit. It is built once, with the HiGHS that is compiled already, and kept under target/."""

    def git(*arguments: str) -> bytes:
        return subprocess.run(["git", "-C", PROJECT, *arguments], check=True, stdout=subprocess.PIPE).stdout

    name = git("rev-parse", "--verify", "--end-of-options", f"{commit}^{{commit}}").decode().strip()
    target = PROJECT / "target"
    folder = target / "commits" / name
    if not (folder / "cachemip").exists():
        folder.mkdir(parents=True, exist_ok=True)
        subprocess.run(["tar", "-x", "-C", folder], input=git("archive", name), check=True)
        # Cargo keeps both commits' crates in one place, and would take either for the other. So each is cleared away.
        built, flags = target / "release/cachemip", ["--release", "--locked", "--target-dir", str(target)]
        clean = ["cargo", "clean", "--package=cachemip", *flags]
        shutil.copy2(built, folder / "present")
        try:
            subprocess.run(clean, cwd=folder, check=True)
            subprocess.run(["cargo", "build", *flags], cwd=folder, check=True)
            shutil.copy(built, folder / "cachemip")
        finally:
            subprocess.run(clean, cwd=folder, check=False)
            (folder / "present").replace(built)
    return str(folder / "cachemip")


@dataclass(frozen=True)
class Solver:
    name: str
    binary: str = BINARY
    flags: tuple[str, ...] = ()

    def solve(self, path: Path, scratch: Path, *flags: object) -> Run:
        return solve(path, scratch, *flags, *self.flags, binary=self.binary)


def certified_gap(run: Run) -> float:
    return max((run["certified_bound"] - run["score"]) / max(run["score"], 1), SMALLEST_GAP)


def side_by_side(solvers: Sequence[Solver], paths: Sequence[Path], scratch: Path, limit: str, seeds: range) -> None:
    """One table of certified gaps. The solvers take turns on each instance and seed, so they meet the same noise."""
    heading(limit, *(f"{solver.name}: {cell}" for solver in solvers for cell in ["median", "worst seed"]))
    medians: list[list[float]] = []
    peaks = []
    for path in paths:
        turns = [[solver.solve(path, scratch, limit, "--seed", seed) for solver in solvers] for seed in seeds]
        gaps = [[certified_gap(run) for run in runs] for runs in zip(*turns, strict=True)]
        medians.append([median_low(own) for own in gaps])
        peaks.append([max(run.megabytes for run in runs) for runs in zip(*turns, strict=True)])
        row(path.stem, *(f"{gap:.3%}" for own in gaps for gap in [median_low(own), max(own)]))
    means = [geometric_mean(column) for column in zip(*medians, strict=True)]
    row("Geometric mean", *(cell for mean in means for cell in [f"{mean:.3%}", ""]))
    row(f"Against {solvers[0].name}", *(cell for mean in means for cell in [mean / means[0], ""]))
    row("MB: mean, most", *(cell for own in zip(*peaks, strict=True) for cell in [geometric_mean(own), max(own)]))


# For each name of `--without`, an instance that needs it.
NEEDS = {
    "bin-packing": "many_bins",
    "belief-propagation": "kittens",
    "diving": "any_3050",
    "lagrangian": "one_endpoint",
    "annealing": "plane_tight",
    "exchanges": "few_videos",
    "neighbourhoods": "cover",
    # These three can stand in for each other.
    "annealing,exchanges,neighbourhoods": "plane_tight",
    "per-cache": "small_times_8",
    "joint": "one_slot",
    "per-video": "videos_worth_spreading",
    "branch-and-bound": "small_times_8",
}


def ablation(official: Path, scratch: Path, seeds: range) -> None:
    """Median certified gaps at 5 s."""
    heading("`--without`", "Instance", "With", "Without")
    for (technique, name), path in zip(NEEDS.items(), files(list(NEEDS.values()), official, scratch), strict=True):
        sides = [[], ["--without", technique]]
        turns = [[solve(path, scratch, "--time-limit=5", "--seed", seed, *side) for side in sides] for seed in seeds]
        row(f"`{technique}`", name, *(median_result(runs) for runs in zip(*turns, strict=True)))


def median_result(runs: Sequence[Run]) -> str:
    if all(run["score"] == run["certified_bound"] for run in runs):
        return f"optimal in {median_low(run.seconds for run in runs):.1f} s"
    return f"{median_low(map(certified_gap, runs)):.3%}"


# The check in CI: seconds of counted work, and for each instance the certified gap that this work is known to reach.
CHECK_WORK = 3
# Any change to the count of work sends a run another way, so each gap is a mean over seeds.
CHECK_SEEDS = 3
CHECK_GAPS = {
    "small_times_8": 0.00075,
    "equal_pairs": 0.00046,
    "few_endpoints": 0.00096,
    "twins_large": 0.00143,
    "one_endpoint": 0.00188,
    "same_size": 0.00203,
    "one_slot": 0.00987,
    "cover": 0.01704,
    "plane_tight": 0.02128,
    "few_videos": 0.02648,
}
# It fails if the geometric mean is this many times the known one, or if any one gap is.
CHECK_MEAN = 1.15
CHECK_EACH = 1.6


def check_quality(scratch: Path) -> None:
    """Counted work gives the same result on any machine with two cores or more, so this is no timed test."""
    heading("Instance", "Certified gap", "Known", "Ratio")
    ratios = []
    for path, known in zip(files(list(CHECK_GAPS), scratch, scratch), CHECK_GAPS.values(), strict=True):
        flags = [f"--work-limit={CHECK_WORK}e6", "--threads=2"]
        gap = geometric_mean(certified_gap(solve(path, scratch, *flags, "--seed", seed)) for seed in range(CHECK_SEEDS))
        ratios.append(gap / known)
        row(path.stem, f"{gap:.3%}", f"{known:.3%}", ratios[-1])
    mean = geometric_mean(ratios)
    row("Geometric mean", "", "", mean)
    if mean > CHECK_MEAN or max(ratios) > CHECK_EACH:
        raise SystemExit("The gaps are clearly wider than those in scripts/benchmarks/hard_set.py.")
