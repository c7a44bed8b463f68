"""The product's main job, which the tests run small and the benchmark at full size."""

from collections.abc import Callable
from typing import Any

from harness.api import first_value, recorded_digests
from harness.deployment import Deployment
from harness.payload import SourceFile
from harness.tus_js import TusJsUpload


def deposit_through_a_crash(
    deployment: Deployment,
    source: SourceFile,
    after_restart: Callable[[], object] = lambda: None,
    before_kill: Callable[[], object] = lambda: None,
    **options: Any,
) -> int:
    """Upload with tus-js-client, kill the servers midway, resume, attach and download.

    Checks every step, and returns the offset from which the client resumed.
    """
    person = deployment.new_person()
    draft = person.api.create_draft()
    midway = source.size // 2

    with TusJsUpload(person.tus, source.path, stall_at=midway, **options) as client:
        client.await_stall()
        acknowledged = max(client.offsets("PATCH"), default=0)
        before_kill()
        deployment.restart()
        after_restart()
        url = client.await_url()

    assert len(client.offsets("POST")) == 1, f"the client began a new upload: {client.events}"
    resumed = client.offsets("HEAD")[0]
    assert acknowledged <= resumed <= midway, f"{acknowledged} acknowledged, resumed at {resumed}"

    file = draft.attach(url)
    assert first_value(file, "dc.title") == source.path.name, file
    assert recorded_digests(file) == source.digests, f"{file} is not {source.digests}"
    assert person.api.download_digests(file) == source.digests, "the download differs"
    return resumed
