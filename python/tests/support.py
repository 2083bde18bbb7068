"""Seeded instances with a judge of their own, and ways to run the command and fresh interpreters."""

import json
import random
import subprocess
import sys
import sysconfig
import textwrap
from pathlib import Path

PROJECT = Path(__file__).resolve().parents[2]
COMMAND = Path(sysconfig.get_path("scripts")) / "cachemip"
# It only turns a hang into a failure.
PATIENCE = 120


def random_data(seed, most=8):
    """The arguments of an Instance, with slow caches, repeated lines and videos that fit nowhere."""
    rng = random.Random(seed)
    videos, endpoints, caches = (rng.randint(1, most) for _ in range(3))

    def links():
        return {cache: 100 * rng.randint(1, 5) for cache in rng.sample(range(caches), rng.randint(0, caches))}

    return {
        "sizes": [rng.randint(1, 60) for _ in range(videos)],
        "caches": caches,
        "capacity": rng.randint(30, 120),
        "endpoints": [(100 * rng.randint(3, 9), links()) for _ in range(endpoints)],
        "requests": [(rng.randrange(videos), rng.randrange(endpoints), rng.randint(1, 999)) for _ in range(3 * videos)],
    }


def saved(data, placement):
    total = 0
    for video, endpoint, count in data["requests"]:
        centre, links = data["endpoints"][endpoint]
        total += count * (centre - min([centre] + [links[cache] for cache in links if video in placement[cache]]))
    return total


def judge(data, placement):
    assert all(sum(data["sizes"][video] for video in videos) <= data["capacity"] for videos in placement)
    return 1000 * saved(data, placement) // sum(line[2] for line in data["requests"])


def run(*arguments, **settings):
    return subprocess.run(list(map(str, arguments)), capture_output=True, text=True, timeout=PATIENCE, **settings)


def command(*arguments):
    return json.loads(run(COMMAND, *arguments, "--json").stdout)


def script(source, **settings):
    """Runs code in a fresh interpreter, and returns what it printed. It must succeed, with nothing on stderr."""
    ran = run(sys.executable, "-c", textwrap.dedent(source), **settings)
    assert (ran.returncode, ran.stderr) == (0, "")
    return ran.stdout
