"""A real file system that is small enough to fill. It needs user namespaces, but not root."""

import errno
import shlex
import shutil
from pathlib import Path

from harness import KIB
from harness.process import Process
from harness.server import Server


class SmallDisk:
    """A tmpfs at `root`, seen only by the servers that are admitted to its namespace."""

    def __init__(self, directory: Path, size: int) -> None:
        self.root = directory / "disk"
        self.root.mkdir()
        self._directory = directory
        mount = f"mount -t tmpfs -o size={size} tmpfs disk && echo mounted && exec sleep infinity"
        command = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount]
        self._keeper = Process("small-disk", command, directory)
        self._keeper.spawn()
        self._keeper.wait_until(lambda: self._keeper.stdout)
        self._ballast = Path(f"/proc/{self._keeper.pid}/root{self.root.resolve()}/ballast")

    def admit(self, server: Server) -> None:
        """From its next start on."""
        enter = f"nsenter --target {self._keeper.pid} --user --mount --preserve-credentials"
        launcher = self._directory / f"launch-{server.name}"
        launcher.write_text(f'#!/bin/sh\nexec {enter} {shlex.quote(str(server._program))} "$@"\n')
        launcher.chmod(0o755)
        server._program = launcher

    def fill(self, leaving: int = 0) -> None:
        with self._ballast.open("ab", buffering=0) as ballast:
            try:
                while True:
                    ballast.write(bytes(256 * KIB))
            except OSError as error:
                if error.errno != errno.ENOSPC:
                    raise
            ballast.truncate(ballast.tell() - leaving)

    def free(self) -> int:
        return shutil.disk_usage(self._ballast.parent).free

    def make_room(self) -> None:
        self._ballast.unlink()

    def close(self) -> None:
        self._keeper.stop()
