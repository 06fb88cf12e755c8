"""New Python processes that share nothing with the test's own, but need not import zrplib again."""

import multiprocessing
import sys

METHOD = "forkserver" if sys.platform == "linux" else "spawn"


def context():
    """A `multiprocessing` context. Only its first process takes seconds to start."""
    if METHOD == "forkserver":
        from multiprocessing import forkserver

        forkserver.set_forkserver_preload(["zrplib", "dask.array", "distributed", "h5netcdf"])
        forkserver.ensure_running()  # before Dask can start it with another list
    return multiprocessing.get_context(METHOD)


def start(script):
    """Run a script in a new process, and return that process."""
    process = context().Process(target=exec, args=(script, {}), daemon=True)
    process.start()
    return process
