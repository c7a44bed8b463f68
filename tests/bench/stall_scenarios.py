"""What a download costs in memory while its client reads nothing."""

import contextlib
from collections.abc import Iterator

from bench.figures import Figure
from bench.usage import steady_peak
from bench.workbench import Workbench
from harness import MIB
from harness.deployment import Layout
from harness.payload import Digests
from harness.wire import Exchange, bearer

# More than the kernel's buffers take, on the way from the store and on the way to the client.
_SIZE = 32 * MIB


def stalled_downloads(bench: Workbench) -> Iterator[Figure]:
    """memory for each download that is not read, from the 100th to the 400th"""
    source = bench.work(_SIZE).source
    few, more = bench.count(100), bench.count(300)
    for storage in ("folder", bench.s3):
        with bench.deploy(Layout(storage, processes="apart")) as deployment:
            person = deployment.admin
            attached = person.api.create_draft().attach(person.tus.upload_file(source).url)
            routes = {
                "tus": (deployment.tus_server, person.tus.upload_file(source).url),
                "API": (deployment.api_server, attached["url"]),
            }
            # New processes, as the memory that uploads have used would be used again.
            deployment.restart()
            for name, (server, url) in routes.items():
                with contextlib.ExitStack() as stack:
                    oldest, *_ = _stall(stack, url, person.token, few)
                    before = steady_peak(server)
                    _stall(stack, url, person.token, more)
                    after = steady_peak(server)
                    # Had the server given up on any, it would have been this one.
                    assert Digests.of(oldest.blocks()) == source.digests, "the download differs"
                label = f"{name} from {storage}"
                yield Figure(f"{label}, each", [(after - before) / more], "MiB", at_most=0.2)
                yield Figure(f"{label}, peak with {few + more}", [after], "MiB")


def _stall(stack: contextlib.ExitStack, url: str, token: str, count: int) -> list[Exchange]:
    downloads = []
    for _ in range(count):
        downloads.append(stack.enter_context(Exchange("GET", url, bearer(token))))
        downloads[-1].await_status(200)
    return downloads
