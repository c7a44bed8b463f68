"""A folder that loses, in a power cut, everything that was not synced.

A hook in the servers reports each sync. Syncing a file keeps its content, and syncing a folder
keeps its entries. Neither implies the other, although on ext4 it often does.
"""

import contextlib
import os
import shutil
import socket
import struct
import subprocess
import threading
import uuid
from dataclasses import dataclass, field
from pathlib import Path

from harness.server import Settings


@dataclass
class _Node:
    """What has reached the disk of one file or folder."""

    is_folder: bool
    content: bytes = b""
    entries: dict[str, "_Node"] = field(default_factory=dict)


class VolatileDisk:
    def __init__(self, directory: Path) -> None:
        self.root = directory / "disk"
        self.root.mkdir()
        hook, name = directory / "sync_hook.so", f"accession-test-{uuid.uuid4().hex}"
        source = Path(__file__).with_name("sync_hook.c")
        subprocess.run(["cc", "-shared", "-fPIC", "-Wall", "-o", hook, source], check=True)
        # For the servers that use the disk.
        self.settings: Settings = {"LD_PRELOAD": hook, "TEST_SYNC_SOCKET": name}
        self.has_power = True
        self._syncs_left: int | None = None
        self._lock = threading.Lock()
        # By inode number. Each inode is held open, so that its number is not used again.
        self._nodes: dict[int, _Node] = {}
        self._held = contextlib.ExitStack()
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(f"\0{name}")
        self._listener.listen()
        threading.Thread(target=self._serve, daemon=True).start()

    def fail_after(self, syncs: int) -> None:
        """Let so many syncs succeed. The power fails during the next, and the server with it."""
        with self._lock:
            self._syncs_left = syncs

    def cut_power(self) -> None:
        with self._lock:
            self.has_power = False

    def restore_power(self) -> None:
        """Leave only what was synced. The servers must be dead."""
        with self._lock:
            self._revert(self.root, self._node(self.root))
            self.has_power, self._syncs_left = True, None
        self.sync_everything()

    def sync_everything(self) -> None:
        """As the kernel does by itself, given time."""
        with self._lock:
            for path in [self.root, *self.root.rglob("*")]:
                self._keep(path)

    def close(self) -> None:
        self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self._held.close()

    def _serve(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                link, _ = self._listener.accept()
                # The server may be killed at any point.
                with link, self._lock, contextlib.suppress(OSError, struct.error):
                    self._answer(link)

    def _answer(self, link: socket.socket) -> None:
        peer = link.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, struct.calcsize("3i"))
        pid, [descriptor] = struct.unpack("3i", peer)[0], struct.unpack("i", link.recv(4))
        if self._syncs_left is not None:
            self.has_power &= self._syncs_left > 0
            self._syncs_left -= 1
        if self.has_power:
            synced = Path(f"/proc/{pid}/fd/{descriptor}")
            if synced.readlink().is_relative_to(self.root.resolve()):
                self._keep(synced)
            link.sendall(b"!")

    def _keep(self, path: Path) -> None:
        node = self._node(path)
        if not node.is_folder:
            node.content = path.read_bytes()
            return
        entries = {}
        for child in path.iterdir():
            with contextlib.suppress(FileNotFoundError):
                entries[child.name] = self._node(child)
        node.entries = entries

    def _node(self, path: Path) -> _Node:
        if (inode := path.stat().st_ino) not in self._nodes:
            self._held.callback(os.close, os.open(path, os.O_PATH))
            self._nodes[inode] = _Node(path.is_dir())
        return self._nodes[inode]

    def _revert(self, path: Path, node: _Node) -> None:
        if not node.is_folder:
            if not path.exists() or path.read_bytes() != node.content:
                path.write_bytes(node.content)
            return
        path.mkdir(exist_ok=True)
        for child in path.iterdir():
            if node.entries.get(child.name) is not self._node(child):
                (shutil.rmtree if child.is_dir() else Path.unlink)(child)
        for name, kept in node.entries.items():
            self._revert(path / name, kept)
