"""A forked kernel behaves as one that was started on its own."""

import sys

import nbformat
import psutil
import pytest
from nbformat.v4 import new_code_cell, new_notebook

from tooling.execution import NotebookError, execute_all

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="kernels are forked on Linux only")

MEDDLING = """
import os, sys
print("zrplib" in sys.modules, "bookkit" in sys.modules)
import beside, zrplib
print(hasattr(zrplib, "mark"), beside.NAME, os.environ["GIVEN"], os.getpid())
zrplib.mark = True
"""
FAULTS = {
    "1 / 0": "ZeroDivisionError",
    "import warnings; warnings.warn('overflow')": "overflow",
    "import os; os._exit(0)": "Kernel died",
    "import tooling": "ModuleNotFoundError",
}
BAR = """
import zrplib as zrp
zrp.simulation.progress.DELAY = 0
run = zrp.simulate(lambda n: n, zrp.Ring(9), [9] * 9, [1e5], replicas=2, workers=2)
"""
STAND_INS = """
import sys, unittest.mock, __main__
for name in [*__main__.LIBRARIES, "matplotlib.figure"]:
    sys.modules[name] = unittest.mock.Mock()
"""


def run(folder, sources, **variables):
    paths = [folder / f"{number}.ipynb" for number in range(len(sources))]
    for path, source in zip(paths, sources, strict=True):
        nbformat.write(new_notebook(cells=[new_code_cell(source)]), path)
    results = dict(execute_all(paths, variables=variables, fork=True))
    return [results[path] for path in paths]


@pytest.fixture(scope="module")
def executed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebooks")
    (folder / "beside.py").write_text("NAME = 'here'")
    return run(folder, [BAR, MEDDLING, *FAULTS, MEDDLING], GIVEN="yes")


def test_in_a_notebook_the_bar_is_a_widget_with_no_text_to_compare(executed):
    kinds = [list(output.get("data", output)) for output in executed[0].cells[0].outputs]
    assert kinds == [["application/vnd.jupyter.widget-view+json"]]


def test_each_starts_clean_in_its_folder_reports_its_faults_and_ends(executed):
    results = executed[1:]
    for notebook in (results[0], results[-1]):
        *words, process = notebook.cells[0].outputs[0].text.split()
        assert words == ["True", "False", "False", "here", "yes"]
        assert not psutil.pid_exists(int(process))
    for error, message in zip(results[1:-1], FAULTS.values(), strict=True):
        assert isinstance(error, NotebookError) and message in str(error)


@pytest.mark.parametrize("fault", ["raise ImportError", "print", "import warnings; warnings.warn"])
def test_a_library_that_fails_or_complains_is_an_error_and_no_hang(tmp_path, capfd, fault):
    (tmp_path / "ipykernel.py").write_text(f"{fault}('a broken library'){STAND_INS}")
    for error in run(tmp_path, ["1"] * 3, PYTHONPATH=str(tmp_path)):
        assert isinstance(error, NotebookError) and "no kernel could be started" in str(error)
    assert "a broken library" in capfd.readouterr().err
