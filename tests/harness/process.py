"""A child process that keeps its output in files and can be killed and started again."""

import os
import re
import signal
import subprocess
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

from harness import KIB
from harness.wait import PATIENCE, wait_for


def clean_environment() -> dict[str, str]:
    """The environment without the caller's own settings, keys and proxies."""
    return {
        name: value
        for name, value in os.environ.items()
        if not name.startswith(("ACCESSION_", "AWS_", "PG")) and not name.lower().endswith("_proxy")
    }


class Process:
    def __init__(
        self,
        name: str,
        command: Sequence[str | Path],
        directory: Path,
        env: Mapping[str, str] | None = None,
        user: str | None = None,
    ) -> None:
        self.name = name
        self.command = [str(word) for word in command]
        self.env = dict(env or {})
        self._directory = directory
        self._user = user
        self._stdout = directory / f"{name}.stdout"
        self._stderr = directory / f"{name}.stderr"
        self._child: subprocess.Popen[bytes] | None = None

    def spawn(self) -> None:
        assert not self.running, f"{self.name} is already running"
        with self._stdout.open("ab") as stdout, self._stderr.open("ab") as stderr:
            self._child = subprocess.Popen(
                self.command,
                cwd=self._directory,
                env=clean_environment() | self.env,
                user=self._user,
                stdin=subprocess.DEVNULL,
                stdout=stdout,
                stderr=stderr,
            )

    def wait_until(self, ready: Callable[[], object]) -> None:
        """Wait for `ready`, but fail at once if the process exits."""

        def probe() -> object:
            assert self.running, f"{self.name} exited with {self.exit_code}:\n{self.stderr[-4000:]}"
            return ready()

        wait_for(f"{self.name} to be ready", probe)

    def wait(self) -> int:
        assert self._child, f"{self.name} was never started"
        return self._child.wait(PATIENCE)

    def send(self, number: signal.Signals) -> None:
        assert self._child, f"{self.name} was never started"
        self._child.send_signal(number)

    def stop(self, number: signal.Signals = signal.SIGKILL) -> None:
        if self.running:
            self.send(number)
            self.wait()

    @property
    def running(self) -> bool:
        return self._child is not None and self._child.poll() is None

    @property
    def pid(self) -> int:
        assert self._child, f"{self.name} was never started"
        return self._child.pid

    @property
    def exit_code(self) -> int | None:
        return self._child.poll() if self._child else None

    @property
    def stdout(self) -> str:
        """Everything printed so far, across restarts."""
        return _read(self._stdout)

    @property
    def stderr(self) -> str:
        """Everything logged so far, across restarts."""
        return _read(self._stderr)

    def peak_memory(self) -> int:
        """The most bytes that were ever resident since the last start."""
        return peak_memory(self.pid)

    def mapped_memory(self) -> int:
        """The resident bytes that are pages of files, such as the program itself."""
        return _memory(self.pid, "RssFile")


def peak_memory(pid: int) -> int:
    return _memory(pid, "VmHWM")


def _memory(pid: int, field: str) -> int:
    status = Path(f"/proc/{pid}/status").read_text()
    return int(re.findall(rf"{field}:\s+(\d+) kB", status)[0]) * KIB


def _read(path: Path) -> str:
    return path.read_text(errors="replace") if path.exists() else ""
