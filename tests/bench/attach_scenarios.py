"""What one more file costs a draft that has many, if the reply is minimal."""

import contextlib
import statistics
import time
from collections.abc import Iterator
from dataclasses import dataclass

from bench.figures import Figure, ratios
from bench.items import DATABASES, MINIMAL, MOST_FILES, deploy_api, file_count
from bench.workbench import Workbench
from harness.api import Draft, add_files, first_value, remove
from harness.deployment import Person
from harness.seeding import seed_large_draft

_ATTACHMENTS_PER_SAMPLE = 9


@dataclass(frozen=True)
class _Attachment:
    milliseconds: float
    reply_bytes: int


def attach_to_many(bench: Workbench) -> Iterator[Figure]:
    """attaching file 5,000 and file 50,000 with a minimal reply, against file 10"""
    numbers = 10, file_count(bench, 5000), file_count(bench, MOST_FILES)
    for database in DATABASES:
        # A database for each. In one, a statement that reads a whole table would slow all alike.
        with contextlib.ExitStack() as stack:
            drafts = []
            for number in numbers:
                deployment = stack.enter_context(deploy_api(bench, database))
                person = deployment.new_person()
                drafts.append((person, seed_large_draft(deployment, person, number - 1)))
            # The first round pays for connections and prepared statements.
            _, *rounds = (_round(drafts) for _ in range(bench.rounds + 1))
            for number, (person, draft) in zip(numbers, drafts, strict=True):
                page = person.api.read(f"{draft.path}/files?size=1")["page"]
                assert page["totalElements"] == number - 1
        first = [_typical(each[0]) for each in rounds]
        for index, number in enumerate(numbers):
            label = f"{database}: file {number:,}"
            times = [_typical(each[index]) for each in rounds]
            yield Figure(label, times, "ms")
            if index:
                yield Figure(f"{label} / file {numbers[0]}", ratios(times, first), "x", at_most=2)
            largest = max(one.reply_bytes for each in rounds for one in each[index])
            yield Figure(f"{label}, reply", [largest / 1000], "kB", at_most=4)


def _round(drafts: list[tuple[Person, Draft]]) -> list[list[_Attachment]]:
    """The attachments to each draft. The drafts take turns, and none is always first."""
    attachments: list[list[_Attachment]] = [[] for _ in drafts]
    for turn in range(_ATTACHMENTS_PER_SAMPLE):
        for step in range(len(drafts)):
            index = (turn + step) % len(drafts)
            attachments[index].append(_attach_and_remove(*drafts[index]))
    return attachments


def _attach_and_remove(person: Person, draft: Draft) -> _Attachment:
    """Only the attachment is timed. The removal gives the next one the same number."""
    url = person.tus.upload(b"one more", filename="one-more.csv").url
    start = time.perf_counter()
    reply = draft.patch([add_files(url)], MINIMAL)
    elapsed = time.perf_counter() - start
    [file] = reply.expect(200).json()["files"]
    assert first_value(file, "dc.title") == "one-more.csv"
    removal = draft.patch([remove(f"/sections/tusupload/files/{file['uuid']}")], MINIMAL)
    assert removal.expect(200).json()["removed"] == [file["uuid"]]
    return _Attachment(elapsed * 1000, len(reply.body))


def _typical(attachments: list[_Attachment]) -> float:
    return statistics.median(each.milliseconds for each in attachments)
