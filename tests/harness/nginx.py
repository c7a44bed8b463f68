"""Real nginx as a reverse proxy."""

import os
import shutil
import socket
from pathlib import Path

from harness.ports import HOST
from harness.process import Process

_SPILL_FOLDERS = ("client_body", "fastcgi", "proxy", "scgi", "uwsgi")


class Nginx(Process):
    """Serves `site`, the content of an http block. Unless it `spills`, no body can go to disk."""

    def __init__(self, directory: Path, site: str, port: int, spills: bool = False) -> None:
        self._port = port
        self._spills = spills
        self._spill = directory / "nginx-spill"
        folders = " ".join(f"{name}_temp_path {self._spill}/{name};" for name in _SPILL_FOLDERS)
        # One process, which keeps this user's rights and leaves no workers behind when killed.
        (directory / "nginx.conf").write_text(f"""
            daemon off;
            master_process off;
            pid nginx.pid;
            error_log stderr warn;
            events {{}}
            http {{
                access_log off;
                {folders}
                {site}
            }}
        """)
        program = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin") or "nginx"
        command = [program, "-p", directory, "-c", "nginx.conf", "-e", "stderr"]
        super().__init__("nginx", command, directory)

    def start(self) -> None:
        self._spill.mkdir()
        self.spawn()
        # It makes the folders before it listens.
        self.wait_until(self._listens)
        if not self._spills:
            shutil.rmtree(self._spill)

    def _listens(self) -> bool:
        with socket.socket() as probe:
            return probe.connect_ex((HOST, self._port)) == 0
