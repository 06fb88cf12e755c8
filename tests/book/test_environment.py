"""How make finds an interpreter and keeps .venv, tried on stubs that install nothing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
pytestmark = pytest.mark.skipif(os.name != "posix" or not shutil.which("make"), reason="needs make")

TOOLS = ["make", "cat", "cksum", "cp", "dirname", "head", "mkdir", "nice", "rm"]
PYTHON = """#!/bin/sh
echo "{version} $*" >> "$LOG"
case "$*" in
    *"${{FAIL:-nothing fails}}"*) exit 1 ;;
    *_base_executable*) echo {path} ;;
    -c*) echo "cpython {version} /prefix" ;;
    "-m venv"*) mkdir -p .venv/bin
        for name in python jupyter-book biome; do cp {path} .venv/bin/$name; done ;;
esac
"""


class Machine:
    """A checkout, and a path that holds no Python but those that a test installs."""

    def __init__(self, folder):
        self.bin, self.checkout, self.log = folder / "bin", folder / "my book", folder / "log"
        self.bin.mkdir()
        for tool in TOOLS:
            (self.bin / tool).symlink_to(shutil.which(tool))
        (self.bin / "uname").write_text("#!/bin/sh\necho Linux x86_64\n")  # where Biome runs
        (self.bin / "uname").chmod(0o755)
        shutil.copytree(ROOT / ".ci", self.checkout / ".ci")
        for name in ("Makefile", "requirements.txt", "pyproject.toml"):
            shutil.copy(ROOT / name, self.checkout)

    def install(self, name, version):
        (self.bin / name).write_text(PYTHON.format(version=version, path=self.bin / name))
        (self.bin / name).chmod(0o755)

    def make(self, *arguments, fail=""):
        """Return the finished process; `calls` then holds what the stubs were asked to run."""
        self.log.write_text("")
        variables = {"PATH": str(self.bin), "LOG": str(self.log), "FAIL": fail, "CHROMIUM": "any"}
        done = subprocess.run(
            ["make", *arguments], cwd=self.checkout, env=variables, capture_output=True, text=True
        )
        self.calls = self.log.read_text()
        return done

    def version(self):
        python = self.checkout / ".venv/bin/python"
        return python.read_text().split('"')[1].split()[0] if python.exists() else None


@pytest.fixture
def machine(tmp_path):
    machine = Machine(tmp_path)
    machine.install("python3", "3.12")
    return machine


@pytest.mark.parametrize("unsuitable", ["3.10", "3.15", "3.14t"])
def test_an_unsuitable_python_is_refused_or_passed_over(machine, unsuitable):
    machine.install("python3", unsuitable)
    for arguments in (["book"], ["book", "PYTHON=python3"]):
        done = machine.make(*arguments)
        assert done.returncode != 0
        assert "3.11 3.12 3.13 3.14" in done.stderr
        assert machine.version() is None
    assert unsuitable in done.stderr
    machine.install("python3.13", "3.13")
    assert machine.make("book").returncode == 0
    assert machine.version() == "3.13"


def test_a_sound_environment_is_kept_until_the_pins_change(machine):
    machine.make("venv")
    assert "pip install" in machine.calls
    machine.make("venv")
    assert "pip install" not in machine.calls
    (machine.checkout / "requirements.txt").write_text("numpy==2.0.0\n")
    machine.make("venv")
    assert "pip install" in machine.calls
    assert "-m venv" not in machine.calls


def test_naming_another_python_replaces_the_environment_and_a_typo_does_not(machine):
    machine.install("python3.13", "3.13")
    for name, version in [("", "3.12"), ("python3.13", "3.13"), ("", "3.13"), ("pyhton", "3.13")]:
        done = machine.make("venv", f"PYTHON={name}")
        assert machine.version() == version
    assert done.returncode != 0
    assert "PYTHON=pyhton is not a working Python" in done.stderr


@pytest.mark.parametrize("step", ["-m venv", "--requirement", "--editable"])
def test_a_failed_installation_leaves_no_environment(machine, step):
    assert machine.make("book", fail=step).returncode != 0
    assert not (machine.checkout / ".venv").exists()
    assert "build ." not in machine.calls


@pytest.mark.parametrize("damage", ["moved", "python gone", "python too new"])
def test_a_damaged_environment_is_made_again(machine, damage):
    machine.make("venv")
    python = machine.checkout / ".venv/bin/python"
    if damage == "moved":
        machine.checkout = machine.checkout.rename(machine.checkout.with_name("elsewhere"))
    elif damage == "python gone":
        python.unlink()
    else:
        python.write_text(python.read_text().replace("3.12", "3.15"))
    assert machine.make("venv").returncode == 0
    assert "-m venv" in machine.calls
    assert machine.version() == "3.12"


def test_a_real_python_is_recognised(machine):
    """The stubs are told their versions, so this tries the question that a real one is asked."""
    python = machine.checkout / ".venv/bin/python"
    python.parent.mkdir(parents=True)
    real = f'case $1 in -c) exec "{os.path.abspath(sys.executable)}" "$@" ;; esac'
    python.write_text(f"#!/bin/sh\n{real}\n")
    python.chmod(0o755)
    assert f"cpython 3.{sys.version_info.minor} {sys.base_prefix}" in machine.make("venv").stdout


@pytest.mark.parametrize(
    "stage", ["ruff check", "ruff format", "ci --", "mypy", "--all", "-q -p no:nbval", "worksteal"]
)
def test_an_error_in_any_stage_fails_make_test(machine, stage):
    assert machine.make("test").returncode == 0
    assert machine.calls.count(stage) == 1
    assert "pytest" in machine.calls.splitlines()[-1]
    assert machine.make("test", fail=stage).returncode != 0
