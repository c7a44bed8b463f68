"""A deployment whose servers are set up from the files under deploy/."""

from typing import Self

from harness import MIB
from harness.deployment import Deployment
from harness.main_job import deposit_through_a_crash
from harness.nginx import Nginx
from harness.payload import SourceFile
from harness.server import Settings

_LOG_TAIL = 4000


class Installation(Deployment):
    """Has a storage and a database, but no servers until they are added."""

    # What a server needs to reach the storage and the database.
    backing: Settings
    proxy: Nginx | None = None
    # Where clients find the services.
    page_url = ""
    tus_url = ""

    def __exit__(self, *exception: object) -> None:
        super().__exit__(*exception)
        # pytest shows this if the test fails.
        for process in filter(None, [*self.servers, self.proxy]):
            print(f"--- log of {process.name}\n{process.stderr[-_LOG_TAIL:]}")
        assert not self.panics(), "a server panicked"

    @property
    def api_url(self) -> str:
        return f"{self.page_url}/server/api"

    def start(self) -> Self:
        super().start()
        if self.proxy and not self.proxy.running:
            self.proxy.start()
        return self

    def kill(self) -> None:
        if self.proxy:
            self.proxy.stop()
        super().kill()

    def run_main_job(self) -> None:
        """With a file whose first request fills an S3 part."""
        source = SourceFile.write(self.directory / "survey.dat", 20 * MIB + 17)
        deposit_through_a_crash(self, source, chunkSize=9 * MIB)

    def _add_servers(self, settings: Settings) -> None:
        self.backing = settings
