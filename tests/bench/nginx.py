"""nginx serving a folder with sendfile: the yardstick for downloads."""

import contextlib
from collections.abc import Iterator
from pathlib import Path

from harness.nginx import Nginx
from harness.ports import HOST, reserve_port


@contextlib.contextmanager
def nginx(directory: Path, root: Path) -> Iterator[tuple[str, int]]:
    """Yield its origin and its process id."""
    port = reserve_port()
    site = f'sendfile on; tcp_nopush on; server {{ listen {HOST}:{port}; root "{root}"; }}'
    process = Nginx(directory, site, port)
    try:
        process.start()
        yield f"http://{HOST}:{port}", process.pid
    finally:
        process.stop()
