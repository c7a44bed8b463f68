"""Taking an upload to its end through 423 and 503, as real clients do, or to its loss."""

from harness.deployment import Deployment
from harness.tus import Upload
from harness.wait import wait_for
from harness.wire import Reply


def resume(upload: Upload, data: bytes, until: int | None = None) -> Reply:
    """Send `data`, or its first `until` bytes. Returns the HEAD that shows them, or a 410."""
    end = len(data) if until is None else until

    def attempt() -> Reply | None:
        head = upload.head().expect(200, 410, 423)
        if head.status != 200:
            return head if head.status == 410 else None
        offset = int(head.headers["Upload-Offset"])
        if offset >= end:
            return head
        length = {"Upload-Length": end if end == len(data) else None}
        upload.patch(offset, data[offset:end], length).expect(204, 410, 423, 503)
        return None

    return wait_for("the upload to reach its end or be lost", attempt)


def await_final(final: Upload) -> Reply:
    """Returns the HEAD that shows it assembled, or a 410."""

    def ended() -> Reply | None:
        head = final.head().expect(200, 410, 423)
        return head if head.status == 410 or "Upload-Offset" in head.headers else None

    return wait_for("the final to be assembled or lost", ended)


def reported_losses(deployment: Deployment) -> list[str]:
    lines = (line for server in deployment.servers for line in server.stderr.splitlines())
    return [line for line in lines if "storage has lost" in line]


def assert_lost(deployment: Deployment, upload: Upload) -> None:
    """It is not served, and the log names it."""
    upload.head().expect(410)
    upload.get().expect(410)
    wait_for(
        "the loss to be logged",
        lambda: any(upload.id in line for line in reported_losses(deployment)),
    )
