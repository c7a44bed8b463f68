"""One of the three binaries, serving on a port that it keeps across restarts."""

import os
from collections.abc import Mapping
from pathlib import Path

from harness.ports import HOST, reserve_port
from harness.process import Process
from harness.wire import request

# Keys are flags (`--max-size`) or variables (`ACCESSION_SECRET`). True gives a bare flag, a list
# repeats the flag, and None leaves the setting out.
Settings = Mapping[str, str | Path | bool | list[str] | None]


class Server(Process):
    def __init__(self, binary: str, directory: Path, settings: Settings) -> None:
        self.port = reserve_port()
        self.url = f"http://{HOST}:{self.port}"
        # Read at each start, so a test may change them in between.
        self.settings = {"--listen": f"{HOST}:{self.port}", **settings}
        # A command that runs the program, such as `prlimit`.
        self.launcher: list[str] = []
        self._program = Path(os.environ["TEST_BIN_DIR"]) / binary
        super().__init__(f"{binary}-{self.port}", [], directory)

    def spawn(self) -> None:
        self.command, self.env = [*self.launcher, str(self._program)], {}
        for name, value in self.settings.items():
            if value is None:
                continue
            if not name.startswith("--"):
                self.env[name] = str(value)
            elif value is True:
                self.command.append(name)
            else:
                values = value if isinstance(value, list) else [value]
                self.command += [f"{name}={each}" for each in values]
        super().spawn()

    def start(self) -> None:
        self.spawn()
        self.wait_until(self.ready)

    def ready(self) -> bool:
        try:
            return request("GET", f"{self.url}/readyz").status == 200
        except ConnectionError:
            return False

    def refusal_to_start(self) -> str:
        """Start a server that must give up, and return what it said."""
        self.spawn()
        assert self.wait() > 0, f"{self.name} exited with {self.exit_code}"
        return self.stderr
