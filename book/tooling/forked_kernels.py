"""Kernels that come from `kernel_server`, with their libraries already imported."""

import contextlib
import json
import subprocess
import sys
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self

import psutil
from jupyter_client import AsyncKernelManager, LocalProvisioner
from jupyter_client.connect import KernelConnectionInfo


class KernelServer:
    """The server's process. Its kernels all have the environment that it is given."""

    def __init__(self, environment: Mapping[str, str]) -> None:
        command = [sys.executable, str(Path(__file__).with_name("kernel_server.py"))]
        self.process: Any = subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        )
        self.lock = threading.Lock()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.communicate()

    def manager(self) -> AsyncKernelManager:
        """A manager for one kernel, to give to a `NotebookClient`."""
        manager = AsyncKernelManager(kernel_name="python3")
        manager.provisioner = _Provisioner(parent=manager, kernel_spec=manager.kernel_spec)
        manager.provisioner.server = self
        return manager

    def fork(self, arguments: list[str], folder: str) -> int:
        """Start a kernel, and return its process number."""
        request = json.dumps({"arguments": arguments, "folder": folder})
        with self.lock, contextlib.suppress(BrokenPipeError):
            print(request, file=self.process.stdin, flush=True)
            if answer := self.process.stdout.readline():
                return int(answer)
        raise ChildProcessError("no kernel could be started; the server's own error is above")


class _Provisioner(LocalProvisioner):
    server: KernelServer
    process: Any
    pid: Any
    pgid: Any

    async def launch_kernel(self, cmd: list[str], **options: Any) -> KernelConnectionInfo:
        self.pid = self.pgid = self.server.fork(cmd[cmd.index("-f") :], options["cwd"])
        self.process = _Kernel(self.pid)
        return self.connection_info


class _Kernel(psutil.Process):
    """As much of a `Popen` as a provisioner uses, for a process that is not our own child."""

    stdin = stdout = stderr = None

    def poll(self) -> int | None:
        return None if self.is_running() else 0

    def send_signal(self, number: int) -> None:
        with contextlib.suppress(psutil.NoSuchProcess):
            super().send_signal(number)
