"""nginx serving a folder with sendfile: the yardstick for downloads."""

import contextlib
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from harness.ports import HOST, reserve_port
from harness.process import Process
from harness.wire import request

_TEMPORARY_FOLDERS = ("client_body", "fastcgi", "proxy", "scgi", "uwsgi")


@contextlib.contextmanager
def nginx(directory: Path, root: Path) -> Iterator[tuple[str, int]]:
    """Yield its origin and its process id."""
    port = reserve_port()
    origin = f"http://{HOST}:{port}"
    # One process, which keeps this user's rights and writes only to `directory`.
    (directory / "nginx.conf").write_text(f"""
        daemon off;
        master_process off;
        pid nginx.pid;
        events {{}}
        http {{
            access_log off;
            sendfile on;
            tcp_nopush on;
            {" ".join(f"{name}_temp_path {name};" for name in _TEMPORARY_FOLDERS)}
            server {{ listen {HOST}:{port}; root "{root}"; }}
        }}
    """)
    program = shutil.which("nginx", path=f"{os.environ['PATH']}:/usr/sbin") or "nginx"
    command = [program, "-p", directory, "-c", "nginx.conf", "-e", "stderr"]
    process = Process("nginx", command, directory)
    process.spawn()
    try:
        process.wait_until(lambda: _answers(origin))
        yield origin, process.pid
    finally:
        process.stop()


def _answers(origin: str) -> bool:
    try:
        request("HEAD", origin)
    except ConnectionError:
        return False
    return True
