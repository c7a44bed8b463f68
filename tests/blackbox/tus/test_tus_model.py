"""Seeded random requests and faults, checked against a plain model in memory."""

import random
import signal
from dataclasses import dataclass

import pytest

from harness import KIB, MIB
from harness.deployment import Layout
from harness.payload import Digests
from harness.tus import CONTENT_TYPE, Upload, checksum, final_of

STEPS = 150
ALGORITHMS = ["sha1", "md5", "sha256", "crc32"]


@dataclass
class Model:
    """What one upload must look like."""

    upload: Upload
    kind: str
    length: int | None
    data: bytes = b""
    deleted: bool = False
    partials: list[str] | None = None

    @property
    def finished(self):
        return self.length == len(self.data)

    def status_of_patch(self, offset, size, length, checksum_matches):
        if self.deleted:
            return 404
        if self.kind == "final":
            return 403
        if offset != len(self.data):
            return 409
        if length is not None and (
            length < offset if self.length is None else length != self.length
        ):
            return 400
        limit = length if self.length is None else self.length
        if limit is not None and offset + size > limit:
            return 413
        return 204 if checksum_matches else 460


class Run:
    """Each public method is one kind of step. Every request goes to a random replica."""

    def __init__(self, deployment, seed):
        self.deployment = deployment
        self.random = random.Random(seed)
        self.models = []

    def create(self):
        length = self.random.choice([None, self._size() + self._size(), 6 * MIB + self._size()])
        kind = self.random.choice(["plain", "partial"])
        data = self._bytes(length) if self._chance(0.3) else b""
        headers = {
            "Upload-Length": length,
            "Upload-Defer-Length": 1 if length is None else None,
            "Upload-Concat": "partial" if kind == "partial" else None,
            "Content-Type": CONTENT_TYPE,
        }
        self.models.append(
            Model(self.deployment.tus.create_with(headers, data), kind, length, data)
        )

    def patch(self):
        model = self._pick(lambda model: self._is_open(model) or self._chance(0.1))
        offset, data = len(model.data), self._bytes(self._room(model))
        length, matches = None, True
        if model.length is None and self._chance(0.4):
            length = offset + len(data) + self.random.choice([0, 0, self._size()])
        match self.random.choice(["offset", "length", "excess", "checksum", *[None] * 6]):
            case "offset":
                offset = self.random.choice([0, offset + 1, max(offset - 1, 0)])
                data, length = b"", None
            case "length":
                length = self._size()
            case "excess" if self._room(model) is not None and self._room(model) < MIB:
                # Nothing of it may be kept, as it carries a checksum or a Content-Length.
                data = bytes(self._room(model) + 1)
            case "checksum":
                matches = bool(model.finished)
        status = model.status_of_patch(offset, len(data), length, matches)
        field = checksum(data if matches else data + b"!", self.random.choice(ALGORITHMS))
        upload = self._route(model)

        if length is None and self._chance(0.3):
            reply = upload.patch_chunked(offset, [data[:1], data[1:]], field)
        else:
            checked = field if not matches or self._chance(0.3) else {}
            reply = upload.patch(offset, data, {"Upload-Length": length, **checked})

        reply.expect(status)
        if status == 204:
            model.data += data
            model.length = model.length if length is None else length
        if status in (204, 409):
            assert reply.headers["Upload-Offset"] == str(len(model.data))
        self._check(model, sometimes=True)

    def interrupt(self, fault=None):
        model = self._pick(self._is_open)
        room, checked = self._room(model), self._chance(0.3)
        data = self._bytes(None if room is None else room - 1)
        server = self.random.choice(self.deployment.servers)
        field = checksum(data + b"!") if checked else None
        fault = fault or self.random.choice(["cut", "cut", "take over", "shut down"])

        with model.upload.via(server.url).stall(
            len(model.data), data, len(data) + 1, field
        ) as held:
            match fault:
                case "cut":
                    held.cut()
                case "take over":
                    self._route(model).head().expect(200)
                    held.reply().expect(423)
                case "shut down":
                    server.send(signal.SIGTERM)
                    held.reply().expect(503)
                    assert server.wait() == 0
                case "kill":
                    server.stop()
        self.deployment.start()

        kept = 0 if checked else len(data)
        if fault == "kill":
            found = self._route(model).offset() - len(model.data)
            assert 0 <= found <= kept
            kept = found
        model.data += data[:kept]
        self._check(model, sometimes=True)

    def crash_in_a_request(self):
        self.interrupt("kill")

    def crash_at_rest(self):
        self.random.choice(self.deployment.servers).stop()
        self.deployment.start()

    def concatenate(self):
        usable = [model for model in self.models if model.kind == "partial" and model.finished]
        chosen = self.random.choices(usable, k=self.random.randint(1, 3)) if usable else []
        reply = self.deployment.tus.post(final_of(*[model.upload for model in chosen]))
        if not chosen or any(model.deleted for model in chosen):
            reply.expect(400)
            return
        final = self.deployment.tus.at(reply.expect(201).headers["Location"])
        final.await_assembly()
        ids = [model.upload.id for model in chosen]
        earlier = [m.upload.id for m in self.models if m.partials == ids and not m.deleted]
        if earlier:
            assert earlier == [final.id]
            return
        data = b"".join(model.data for model in chosen)
        self.models.append(Model(final, "final", len(data), data, partials=ids))

    def delete(self):
        model = self._pick(lambda _model: True)
        self._route(model).delete().expect(404 if model.deleted else 204)
        model.deleted = True

    def look(self):
        self._check(self._pick(lambda _model: True))

    def wind_up(self):
        for model in self.models:
            self._check(model)
            if self._is_open(model) and model.length is None:
                model.length = len(model.data)
                headers = {"Upload-Length": model.length}
                self._route(model).patch(model.length, b"", headers).expect(204)
            elif self._is_open(model):
                rest = self.random.randbytes(self._room(model))
                self._route(model).append(len(model.data), rest)
                model.data += rest
        kept = [model for model in self.models if not model.deleted]
        for model in kept:
            self._route(model).assert_holds(model.data)
        self.deployment.store.await_exactly(*[model.data for model in kept])

    def _check(self, model, sometimes=False):
        # HEAD settles an upload, which must not be what makes the next request work.
        if sometimes and self._chance(0.5):
            return
        head, get = self._route(model).head(), self._route(model).get()
        if model.deleted:
            assert (head.status, get.status) == (404, 404)
            return
        shown = head.expect(200).headers
        assert shown["Upload-Offset"] == str(len(model.data))
        assert shown["Upload-Length"] == (None if model.length is None else str(model.length))
        if model.finished:
            assert shown["Repr-Digest"] == Digests.of(model.data).repr_digest
            assert Digests.of(get.expect(200).body) == Digests.of(model.data)
        else:
            assert (shown["Repr-Digest"], get.status) == (None, 409)

    def _pick(self, suits):
        while not (suitable := list(filter(suits, self.models))):
            self.create()
        return self.random.choice(suitable)

    def _route(self, model):
        return model.upload.via(self.random.choice(self.deployment.servers).url)

    def _is_open(self, model):
        return not model.deleted and not model.finished

    def _room(self, model):
        return None if model.length is None else model.length - len(model.data)

    def _chance(self, probability):
        return self.random.random() < probability

    def _size(self):
        """Around the sizes at which S3 keeps bytes in the row, in fragments and in parts."""
        near = self.random.choices([0, 100, 64 * KIB, 400 * KIB, 5 * MIB], [2, 3, 3, 3, 1])[0]
        return max(0, near + self.random.choice([-1, 0, 0, 1]))

    def _bytes(self, most):
        size = self._size()
        return self.random.randbytes(size if most is None else min(size, most))


WEIGHTS = {
    Run.create: 3,
    Run.patch: 28,
    Run.interrupt: 8,
    Run.concatenate: 2,
    Run.delete: 1,
    Run.look: 3,
    Run.crash_at_rest: 1,
}


@pytest.mark.parametrize(
    ("layout", "seed"),
    [
        (Layout("folder", "sqlite", "tus-only"), 1),
        (Layout("folder", "postgres", "tus-only"), 2),
        (Layout("seaweedfs", "postgres", "tus-only"), 3),
        (Layout("moto", "pgbouncer", "tus-only"), 4),
    ],
)
def test_the_server_follows_the_model(deploy, layout, seed):
    deployment = deploy(layout, {"--s3-part-size": "5MiB"}, start=False)
    if layout.database != "sqlite":
        deployment.add_replica()
    run = Run(deployment.start(), seed)
    steps = run.random.choices(list(WEIGHTS), list(WEIGHTS.values()), k=STEPS)
    # Only once, as the dead writer's lease has to run out.
    steps.insert(STEPS // 2, Run.crash_in_a_request)

    for number, step in enumerate(steps):
        print(number, step.__name__)
        step(run)

    run.wind_up()
