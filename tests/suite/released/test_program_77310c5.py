"""A program that uses every public name of release 77310c5's Python module, and files that this module wrote."""

import copy
import dataclasses
import inspect
import json
import logging
import pickle
import subprocess
import sys
from pathlib import Path

import numpy
import pytest

import cachemip

TESTS = Path(__file__).resolve().parents[2]
FIXTURES = TESTS / "fixtures"
OPTIMUM = 562_500
EFFORT = {"time_limit": 100, "seed": 1, "threads": 1, "work_limit": 1e6}


@pytest.fixture
def example():
    """The contest's worked example."""
    return cachemip.Instance(
        sizes=[50, 50, 80, 30, 110],
        caches=3,
        capacity=100,
        endpoints=[(1000, {0: 100, 2: 200, 1: 300}), (500, [])],
        requests=[(3, 0, 1500), (0, 1, 1000), (4, 0, 500), (1, 0, 1000)],
        name="example",
    )


def test_it_imports_every_name():
    names = "Board Certificate Entry Error Evaluator Instance Placement Progress Solution bound compare solve verify"
    assert {*names.split(), "__version__"} <= set(cachemip.__all__)
    assert isinstance(cachemip.__version__, str) and issubclass(cachemip.Error, ValueError)


def test_it_makes_and_reads_instances(example, tmp_path):
    example.write(path=tmp_path / "a.in")
    assert cachemip.Instance.read(path=tmp_path / "a.in", strict=True) == example
    assert hash(cachemip.Instance.read(str(TESTS / "cases/example.in"))) == hash(example)
    assert (example.name, example.videos, example.caches, example.capacity) == ("example", 5, 3, 100)
    assert (example.total_requests, example.sizes, example.requests[0]) == (4000, (50, 50, 80, 30, 110), (3, 0, 1500))
    assert example.endpoints == ((1000, {0: 100, 1: 300, 2: 200}), (500, {}))
    arrays = numpy.array(example.sizes), 3, 100, example.endpoints, numpy.array(example.requests)
    assert cachemip.Instance(*arrays) == example
    assert cachemip.Instance.generate(shape="small", seed=5).sizes[:4] == (32, 40, 29, 14)


def test_it_judges_placements_in_each_form(example, tmp_path):
    lists = [[2], [1, 3], [0, 1]]
    matrix = numpy.array([[video in videos for video in range(5)] for videos in lists], dtype=float)
    for placement in [lists, dict(enumerate(lists)), matrix, cachemip.Evaluator(example, lists)]:
        assert example.score(placement=placement) == 462_500
    example.write_placement(placement=lists, path=tmp_path / "a.out")
    assert example.read_placement(path=tmp_path / "a.out", strict=True) == lists
    with pytest.raises(cachemip.Error):
        example.score([[0, 2], [], []])
    with pytest.raises(OSError):
        example.read_placement(tmp_path / "none.out")


@pytest.mark.parametrize("method", ["auto", "exact", "per-cache", "greedy", "anneal"])
def test_it_solves(example, method):
    heard = []
    flags = {"method": method, "gap": 0.0, "start": {}, "certificate_version": 2, "on_progress": heard.append}
    solution = cachemip.solve(instance=example, **flags, **EFFORT)
    assert isinstance(solution, cachemip.Solution) and isinstance(solution.seconds, float)
    assert (solution.status, solution.gap, solution.estimated_bound) == ("optimal", 0.0, None)
    assert {solution.score, solution.bound, solution.certified_bound, example.score(solution)} == {OPTIMUM}
    assert (example.score(solution.placement), solution.certificate.version) == (OPTIMUM, 2)
    seconds, score, bound, source, placement = dataclasses.astuple(heard[-1])
    assert isinstance(heard[-1], cachemip.Progress) and seconds >= 0 and isinstance(source, str)
    assert {score, bound, example.score(placement)} == {OPTIMUM}


def test_a_listener_that_raises_still_gets_the_result(example):
    def refuse(progress):
        raise KeyError

    with pytest.raises(KeyError) as caught:
        cachemip.solve(example, on_progress=refuse)
    assert example.score(caught.value.result.placement) == caught.value.result.score


def test_it_proves_and_checks_a_bound(example, tmp_path):
    certificate = cachemip.bound(instance=example, certificate_version=1, on_progress=None, **EFFORT)
    assert (certificate.bound, certificate.version) == (OPTIMUM, 1)
    certificate.write(path=tmp_path / "a.cert")
    for given in [
        certificate,
        tmp_path / "a.cert",
        cachemip.Certificate.read(instance=example, path=tmp_path / "a.cert"),
    ]:
        assert cachemip.verify(instance=example, certificate=given) == OPTIMUM
    with pytest.raises(cachemip.Error):
        cachemip.verify(cachemip.Instance.generate("small"), certificate)


def test_it_writes_a_heuristic(example):
    state = cachemip.Evaluator(instance=example, placement=None)
    assert (state.gain(cache=1, video=3), state.best_cache(video=3)) == (1_050_000, (0, 1_350_000))
    assert state.add(cache=0, video=3) == state.loss(cache=0, video=3) == state.saved == 1_350_000
    assert (state.holds(cache=0, video=3), state.videos(cache=0), state.free(cache=0)) == (True, [3], 70)
    kept = copy.copy(state)
    assert state.remove(cache=0, video=3) == 1_350_000
    assert (state.score, kept.score, kept.placement) == (0, 337_500, [[3], [], []])


def test_it_compares(example, tmp_path):
    entries = {"function": lambda instance: {0: [3]}, "file": TESTS / "cases/example.valid.out", "bad": [[4], [], []]}
    board = cachemip.compare(instance=example, entries=entries, certificate=cachemip.bound(example), **EFFORT)
    assert isinstance(board, cachemip.Board) and {board.bound, board.certified_bound, board.best_score} == {OPTIMUM}
    entry = board["function"]
    assert isinstance(entry, cachemip.Entry) and entry in board.entries
    assert (entry.name, entry.own, entry.valid, entry.error, entry.place) == ("function", False, True, None, 2)
    assert (entry.score, entry.behind, entry.gap, entry.capacity_used) == (337_500, 225_000, 2 / 3, 0.1)
    assert entry.rank > board["file"].rank and entry.seconds >= 0 and board["file"].warning is None
    assert {"unused_mb", "idle_copies", "idle_mb", "videos", "caches"} <= set(entry.losses)
    assert entry.moves[0] == {"changes": [{"cache": 0, "add": [1], "remove": []}], "score": OPTIMUM}
    assert not board["bad"].valid and isinstance(board["bad"].error, str)
    board.write_report(path=tmp_path / "a.html")
    assert "function" in (tmp_path / "a.html").read_text() and "function" in str(board) + board._repr_html_()


def test_it_may_leave_out_every_argument_that_had_a_default():
    for function, count in [(cachemip.solve, 1), (cachemip.bound, 1), (cachemip.verify, 2), (cachemip.compare, 2)]:
        assert sum(it.default is it.empty for it in inspect.signature(function).parameters.values()) == count


def test_it_hears_the_log(example, caplog):
    with caplog.at_level(logging.INFO, "cachemip"):
        cachemip.solve(example)
    assert any(record.name.startswith("cachemip") for record in caplog.records)


def test_it_runs_the_command():
    line = [sys.executable, "-m", "cachemip", "solve", TESTS / "cases/example.in", "--json"]
    assert json.loads(subprocess.run(line, capture_output=True, check=True).stdout)["score"] == OPTIMUM


@pytest.mark.parametrize(("method", "bound"), [("per-video", 898_830), ("joint", 886_926), ("tree", 884_756)])
def test_a_certificate_of_version_2_opens_whole(method, bound, tmp_path):
    instance, path = cachemip.Instance.read(FIXTURES / "v2.77310c5.in"), FIXTURES / f"v2.77310c5.{method}.cert"
    certificate = cachemip.Certificate.read(instance, path)
    assert (certificate.version, cachemip.verify(instance, certificate)) == (2, bound)
    certificate.write(tmp_path / "a.cert")
    assert (tmp_path / "a.cert").read_text() == path.read_text()


def test_a_pickle_opens_whole():
    instance, solution, state, board = pickle.loads((FIXTURES / "objects.77310c5.pickle").read_bytes())
    assert instance == cachemip.Instance.read(FIXTURES / "v2.77310c5.in")
    assert (solution.status, solution.certificate.version) == ("optimal", 2)
    assert cachemip.verify(instance, solution.certificate) == instance.score(solution) == state.score == solution.score
    assert board["mine"].score == board.bound == solution.score and "mine" in str(board)
