"""The command that the wheel installs."""

import json
import signal
import subprocess
import sys

from support import COMMAND, PATIENCE, PROJECT, command, run

import cachemip


def test_it_has_the_modules_version_under_both_names():
    for line in [[COMMAND], [sys.executable, "-m", "cachemip"]]:
        assert run(*line, "--version").stdout == f"cachemip {cachemip.__version__}\n"


def test_it_runs_highs_and_keeps_its_exit_codes():
    cases = PROJECT / "tests/cases"
    assert command("solve", PROJECT / "examples/sample.in", "--method", "per-cache")["caches_fallback"] == 0
    assert run(COMMAND, "score", cases / "example.in", cases / "example.over-capacity.out").returncode == 1
    assert run(COMMAND, "solve").returncode == 2
    assert "<INSTANCE>" in command("solve")["error"]


def test_ctrl_c_delivers_the_result_without_a_traceback(hard, tmp_path):
    hard.write(tmp_path / "a.in")
    line = [COMMAND, "solve", tmp_path / "a.in", "--json", "--time-limit", "1h"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        next(line for line in process.stderr if "greedy" in line)
        process.send_signal(signal.SIGINT)
        out, log = process.communicate(timeout=PATIENCE)
    assert (process.returncode, json.loads(out)["status"], "Traceback" in log) == (0, "interrupted", False)
