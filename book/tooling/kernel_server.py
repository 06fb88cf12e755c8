"""A process that imports the chapters' libraries once, and forks a new kernel for each request.

A request is a line of JSON, and the answer is the kernel's process number. Nothing of the book is
imported here, and no cell is run, so every chapter starts from the same state. Linux only.
"""

import gc
import importlib
import io
import json
import os
import signal
import sys
from contextlib import redirect_stderr, redirect_stdout
from typing import Any

LIBRARIES = [
    "ipykernel.kernelapp",
    "ipykernel.debugger",
    "dask.array",  # xarray imports it, to tell its arrays from others
    "h5netcdf",
    "ipywidgets",
    "matplotlib.pyplot",
    "PIL.WebPImagePlugin",  # or Pillow imports every plugin to find it
    "scipy.stats",
    "zrplib",
]


def warm_up() -> None:
    """Do what every chapter does first: import, compile or load the simulator, and draw."""
    for name in LIBRARIES:
        importlib.import_module(name)
    from matplotlib.figure import Figure

    import zrplib as zrp

    zrp.simulate(zrp.Condensing(4), zrp.Ring(2), [2, 2], 1, seed=1, progress=False)
    figure = Figure()
    figure.add_subplot(yscale="log", xlabel="$n$")
    figure.savefig(io.BytesIO())


def serve() -> dict[str, Any] | None:
    """Fork until the requests end. Each child returns its own request."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # so that a kernel which ends leaves no zombie
    for line in sys.stdin:
        if (kernel := os.fork()) == 0:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            return dict(json.loads(line))
        print(kernel, flush=True)
    return None


def become_kernel(arguments: list[str], folder: str, server: int) -> None:
    """Leave the server's process group and pipes, and run a kernel that ends if the server does."""
    from ipykernel.kernelapp import IPKernelApp

    os.setpgid(0, 0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    os.chdir(folder)
    IPKernelApp.launch_instance(arguments, parent_handle=server)


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # on Ctrl-C, end with no traceback
    del sys.path[0]  # this folder; a kernel puts its own there
    os.environ.setdefault("PYDEVD_DISABLE_FILE_VALIDATION", "1")  # as ipykernel sets these two
    os.environ.setdefault("MPLBACKEND", "module://matplotlib_inline.backend_inline")
    gc.set_threshold(50_000)
    with redirect_stdout(io.StringIO()) as printed, redirect_stderr(printed):
        warm_up()
    if printed.getvalue():  # in a chapter it would have failed the build
        sys.exit(f"A library printed this as it started:\n{printed.getvalue()}")
    gc.freeze()  # the kernels' collections then pass over the libraries
    server = os.getpid()
    if request := serve():
        become_kernel(**request, server=server)
