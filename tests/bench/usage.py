"""The CPU time and memory of a server's processes, from /proc."""

import contextlib
import ipaddress
import os
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from urllib.parse import urlsplit

from harness import MIB
from harness.process import Process, peak_memory

_LISTENING = "0A"
_RESET_PEAK = "5"
_STEADY_AFTER = 1.0
_IDLE_AFTER = 0.15


class Meter:
    """Counts from its creation. Without processes, it measures nothing."""

    def __init__(self, pids: Sequence[int]) -> None:
        self._pids = pids
        for pid in pids:
            Path(f"/proc/{pid}/clear_refs").write_text(_RESET_PEAK)
        self._start = sum(map(_cpu_seconds, pids))

    def cpu_seconds(self) -> float | None:
        return sum(map(_cpu_seconds, self._pids)) - self._start if self._pids else None

    def peak_memory(self) -> int | None:
        return sum(map(peak_memory, self._pids)) if self._pids else None


def steady_peak(server: Process) -> float:
    """In MiB, once every buffer has filled."""
    earlier, peak = 0, server.peak_memory()
    while peak > earlier:
        time.sleep(_STEADY_AFTER)
        earlier, peak = peak, server.peak_memory()
    return peak / MIB


def cpu_until_idle(server: Process, action: Callable[[], object]) -> float:
    """The CPU seconds that `action` costs, with whatever the server goes on doing afterwards."""
    start = _cpu_seconds(server.pid)
    action()
    earlier, used = -1.0, _cpu_seconds(server.pid)
    while used > earlier:
        time.sleep(_IDLE_AFTER)
        earlier, used = used, _cpu_seconds(server.pid)
    return used - start


def listeners(url: str) -> list[int]:
    """The processes that serve a loopback URL, as far as this user may see them."""
    parts = urlsplit(url)
    if not _is_loopback(parts.hostname or ""):
        return []
    tables = Path("/proc/net").glob("tcp*")
    rows = (line.split() for table in tables for line in table.read_text().splitlines()[1:])
    sockets = {
        f"socket:[{row[9]}]"
        for row in rows
        if row[3] == _LISTENING and int(row[1][-4:], 16) == (parts.port or 80)
    }
    return [int(each.name) for each in Path("/proc").glob("[0-9]*") if sockets & _open_files(each)]


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def _open_files(process: Path) -> set[str]:
    names = set()
    # Processes and descriptors come and go, and other users' are hidden.
    with contextlib.suppress(OSError):
        for descriptor in (process / "fd").iterdir():
            with contextlib.suppress(OSError):
                names.add(str(descriptor.readlink()))
    return names


def _cpu_seconds(pid: int) -> float:
    # The command's name comes before these fields, and may contain anything.
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    user, system = fields[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
