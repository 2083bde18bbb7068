"""The module in someone else's program: threads, signals, processes and output."""

import multiprocessing
import os
import pickle
import signal
import sys
import threading

import pytest
from support import PATIENCE, judge, random_data, script

import cachemip

# No test waits for this.
LONG = 10 * PATIENCE


def test_other_threads_run_during_a_solve(hard):
    """The solve ends only once another thread has run after its start."""
    started, ran = threading.Event(), threading.Event()
    other = threading.Thread(target=lambda: started.wait() and ran.set())

    def stop_once_it_has_run(progress):
        started.set()
        if ran.is_set():
            raise KeyboardInterrupt

    interval = sys.getswitchinterval()
    sys.setswitchinterval(LONG)
    try:
        other.start()
        assert cachemip.solve(hard, time_limit=PATIENCE, on_progress=stop_once_it_has_run).status == "interrupted"
    finally:
        sys.setswitchinterval(interval)
        other.join()


@pytest.mark.parametrize("method", ["auto", "per-cache", "anneal"])
def test_ctrl_c_returns_the_best_so_far(hard, method):
    scores = []

    def press_once(progress):
        if progress.score > 0 and not scores:
            scores.append(progress.score)
            threading.Timer(0.1, os.kill, [os.getpid(), signal.SIGINT]).start()

    solution = cachemip.solve(hard, method=method, time_limit=LONG, on_progress=press_once)
    assert solution.status == "interrupted"
    assert hard.score(solution) == solution.score >= scores[0]
    assert cachemip.verify(hard, solution.certificate) == solution.certified_bound


def test_ctrl_c_ends_bound_and_compare_with_a_result(hard):
    def press(_):
        threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        return {}

    assert cachemip.compare(hard, {"empty": press}, time_limit=LONG)["empty"].score == 0
    press(None)
    assert cachemip.verify(hard, cachemip.bound(hard, time_limit=LONG)) > 0


def test_ctrl_c_ends_a_read_that_never_would(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        cachemip.Instance.read(tmp_path / "pipe")
    (tmp_path / "pipe").write_text("")


def test_an_exception_in_on_progress_reaches_the_caller_with_the_result(hard):
    def fail(progress):
        if progress.score > 0:
            raise LookupError(threading.current_thread().name)

    with pytest.raises(LookupError, match="MainThread") as caught:
        cachemip.solve(hard, time_limit=LONG, on_progress=fail)
    assert hard.score(caught.value.result.placement) == caught.value.result.score > 0


def test_it_prints_nothing_handles_no_signal_and_leaves_no_process():
    source = """
        import os, sys
        sys.modules["numpy"] = None

        def handlers():
            # The C library takes signals above 31 for its threads.
            lines = [line for line in open("/proc/self/status") if line.startswith(("SigCgt", "SigIgn"))]
            return [int(line.split()[1], 16) % 2**31 for line in lines]

        before = handlers()
        import cachemip
        instance = cachemip.Instance.generate("small", 4)
        for method in ["auto", "per-cache"]:
            assert cachemip.solve(instance, method=method).score > 0
        cachemip.compare(instance, {"odd": lambda instance: 1 / 0, "foreign": {0: [0]}})
        assert handlers() == before and len(before) == 2
        try:
            os.wait()
        except ChildProcessError:
            sys.exit()
        sys.exit("a process was left")
    """
    assert script(source) == ""


def test_highs_runs_in_a_worker_whatever_the_folder_holds(tmp_path):
    (tmp_path / "_native.py").write_text("raise SystemExit(1)")
    source = """
        import logging, resource, cachemip
        logging.basicConfig()
        solution = cachemip.solve(cachemip.Instance.generate("small", 4), method="per-cache")
        print(solution.score > 0, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss > 0)
    """
    assert script(source, cwd=tmp_path) == "True True\n"


def test_the_interpreter_can_end_during_a_solve():
    source = """
        import threading, cachemip
        started, instance = threading.Event(), cachemip.Instance.generate("tight")
        solve = lambda: cachemip.solve(instance, time_limit=1000, on_progress=lambda progress: started.set())
        threading.Thread(target=solve, daemon=True).start()
        print(started.wait())
    """
    assert script(source) == "True\n"


def test_everything_can_be_pickled(example):
    solution, board = cachemip.solve(example), cachemip.compare(example, {"a": {}})
    things = [example, solution, board, cachemip.Evaluator(example, solution), cachemip.Error("why")]
    for protocol in range(2, pickle.HIGHEST_PROTOCOL + 1):
        pickled = pickle.dumps(things, protocol)
        copies = pickle.loads(pickled)
        assert b"cachemip._" not in pickled
        assert copies[:3] == things[:3] and list(map(repr, copies)) == list(map(repr, things))
        assert cachemip.verify(copies[0], copies[1].certificate) == solution.score


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("start", multiprocessing.get_all_start_methods())
def test_it_works_under_multiprocessing(start):
    data = [random_data(seed) for seed in range(4)]
    instances = [cachemip.Instance(**each) for each in data]
    expected = [cachemip.solve(instance).score for instance in instances]
    with multiprocessing.get_context(start).Pool(2) as pool:
        solutions = pool.map_async(cachemip.solve, instances).get(PATIENCE)
        exact = pool.apply_async(cachemip.solve, instances[:1], {"method": "exact"}).get(PATIENCE)
    assert [judge(each, solution.placement) for each, solution in zip(data, solutions, strict=True)] == expected
    assert exact.score == expected[0]
