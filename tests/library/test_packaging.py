"""zrplib as a user installs it: alone, away from the checkout, and where nothing can be written.

No test here uses the network. The packages that the installed zrplib declares are linked from this
environment into an empty folder, and Python is started with that folder alone.
"""

import os
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import zrplib as zrp

ROOT = Path(__file__).resolve().parents[2]
BOOK_TOOLS = {"jupyter-book", "sphinx", "matplotlib", "ipywidgets", "ipython", "pytest", "dask"}
pytestmark = pytest.mark.slow
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links and permissions")

SESSION = """
import zrplib as zrp
rate = zrp.Saturating(v0=2.5, lam=0.06, phi=50)
run = zrp.simulate(rate, zrp.Ring(20), [100] * 20, [0, 5], seed=1)
result = f"{zrp.GrandCanonical(rate, density=100).wells} {run['occupancy'].values[-1].tolist()}"
"""
CANNOT_WRITE = """
import os
for folder in (os.getcwd(), os.path.expanduser("~"), os.environ["PYTHONPATH"] + "/zrplib"):
    try:
        open(folder + "/probe", "w")
    except PermissionError:
        continue
    raise SystemExit(folder + " can be written")
"""


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A repository of the working files, so that building leaves nothing in the real one."""
    folder = tmp_path_factory.mktemp("checkout")
    for name in ("zrplib", "book/bookkit", "tests"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, folder)
    settings = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], [*settings, "commit", "--no-gpg-sign", "-m", "Test"]):
        call("git", *step, cwd=folder)
    return folder


@pytest.fixture(scope="module")
def wheel(checkout):
    call(sys.executable, "-m", "build", "--no-isolation", cwd=checkout)  # by way of the sdist
    (path,) = (checkout / "dist").glob("*.whl")
    return path


def dependencies(distribution, found, extras=("",)):
    """Add to `found` everything that pip would install along with a distribution."""
    for need in map(Requirement, distribution.requires or []):
        name = canonicalize_name(need.name)
        wanted = not need.marker or any(need.marker.evaluate({"extra": e}) for e in extras)
        if wanted and name not in found:
            found[name] = metadata.distribution(name)
            assert need.specifier.contains(found[name].version, prereleases=True), need
            dependencies(found[name], found, ("", *need.extras))
    return found


def install(source, site):
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
    call(sys.executable, "-m", "pip", "install", *offline, "--target", site, source)
    (installed,) = metadata.distributions(path=[str(site)])
    needs = dependencies(installed, {})
    assert not BOOK_TOOLS & set(needs)
    for need in needs.values():
        for top in {file.parts[0] for file in need.files} - {"..", "__pycache__"}:
            if not (site / top).exists():
                (site / top).symlink_to(need.locate_file(top))


def assert_runs_alone(site, home, *, before="", after="", launcher=()):
    script = (
        f"import gc; gc.disable()\n{before}{SESSION}{after}\nprint(zrp.__file__, result, sep='\\n')"
    )
    variables = {"PYTHONPATH": str(site), "HOME": str(home), "PATH": os.environ["PATH"]}
    done = call(*launcher, sys.executable, "-S", "-c", script, cwd=home, env=variables)
    here = {}
    exec(SESSION, here)
    assert done.stdout.splitlines() == [str(site / "zrplib/__init__.py"), here["result"]]
    assert done.stderr == ""


def test_the_wheel_holds_all_of_zrplib_and_nothing_else(wheel):
    assert wheel.name == f"zrplib-{zrp.__version__}-py3-none-any.whl"
    with zipfile.ZipFile(wheel) as archive:
        packed = {name for name in archive.namelist() if ".dist-info/" not in name}
    sources = {path.relative_to(ROOT).as_posix() for path in (ROOT / "zrplib").rglob("*.py")}
    assert packed == sources | {"zrplib/py.typed"}


@posix_only
def test_installed_from_a_git_url_it_simulates_and_saves_even_with_numba_off(checkout, tmp_path):
    """Both need a process that compiles the kernels afresh, which is dear."""
    install(f"git+{checkout.as_uri()}", tmp_path / "site")
    before = "import os; os.environ['NUMBA_DISABLE_JIT'] = '1'"
    after = "zrp.save(run, 'run.nc'); assert zrp.load('run.nc').equals(run)\n"
    after += "import numba; assert numba.config.DISABLE_JIT"
    assert_runs_alone(tmp_path / "site", tmp_path, before=before, after=after)


@posix_only
def test_installed_from_the_wheel_it_runs_where_nothing_can_be_written(wheel, tmp_path):
    site, home = tmp_path / "site", tmp_path / "home"
    install(wheel, site)
    home.mkdir()
    launcher = []
    if os.geteuid() == 0:  # root ignores permissions until it gives up this capability
        launcher = ["setpriv", "--bounding-set=-dac_override", "--inh-caps=-dac_override"]
    call("chmod", "-R", "a-w", tmp_path)  # does not follow the links
    try:
        assert_runs_alone(site, home, before=CANNOT_WRITE, launcher=launcher)
    finally:
        call("chmod", "-R", "u+w", tmp_path)


def test_requirements_pin_everything_that_is_asked_for():
    def read(name):
        lines = (line.partition("#")[0].strip() for line in (ROOT / name).read_text().splitlines())
        return [Requirement(line) for line in lines if line]

    pins = {}
    for pin in read("requirements.txt"):
        (exact,) = pin.specifier
        assert exact.operator == "==", pin
        pins[pin.name] = exact.version
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for need in [*map(Requirement, project["dependencies"]), *read("requirements.in")]:
        assert pins[canonicalize_name(need.name)] in need.specifier, need
