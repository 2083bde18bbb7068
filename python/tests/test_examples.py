"""The docstrings and the notebook, run as they are printed."""

import doctest

import nbclient
import nbformat
from support import PATIENCE, PROJECT

import cachemip


def test_the_docstrings_are_true():
    runner = doctest.DocTestRunner()
    for text in [cachemip.__doc__, cachemip.Evaluator.__doc__, cachemip.Model.__doc__]:
        runner.run(doctest.DocTestParser().get_doctest(text, dict(vars(cachemip)), "docstring", None, 0))
    assert runner.failures == 0 < runner.tries


def test_slow_the_notebook_improves_its_greedy_and_shows_the_report(tmp_path):
    notebook = nbformat.read(PROJECT / "examples/heuristic.ipynb", as_version=4)
    check = 'assert board["greedy"].score < board["improved"].score <= board.bound'
    notebook.cells.append(nbformat.v4.new_code_cell(check))
    nbclient.NotebookClient(notebook, timeout=PATIENCE, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("<svg" in output.get("data", {}).get("text/html", "") for output in outputs) == 2
    assert (tmp_path / "improved.out").exists()
