"""One person, who goes through one errand after another."""

import itertools
import random
import threading
import time

from harness.payload import Digests
from harness.tus import encode_metadata
from harness.wire import Headers
from torture.caller import Caller, TryAgainError
from torture.site import Site
from torture.source import Source, digests_of, random_size
from torture.submission import Submission
from torture.tally import Tally
from torture.transfer import Transfer, create


class Depositor:
    def __init__(self, site: Site, tally: Tally, seed: int, number: int) -> None:
        token = site.new_token()
        self.name = f"client-{seed}-{number}"
        self.tus = Caller(site.tus, token, tally, self.name, {"Tus-Resumable": "1.0.0"})
        self._api = Caller(site.api, token, tally, self.name, {})
        self._tus_origin = site.deployment.tus_server.url
        self._store = site.deployment.store
        self._tally = tally
        self._number = number
        self._rng = random.Random(self.name)
        self._names = (f"file-{count}.dat" for count in itertools.count())
        # What the audit will look at.
        self.submissions: list[Submission] = []
        self.unattached: list[Transfer] = []
        self.deleted: list[str] = []

    def work(self, closing_time: threading.Event) -> None:
        errands = [
            self._deposit_an_upload,
            self._deposit_a_concatenation,
            self._keep_a_draft,
            self._share_an_upload,
            self._leave_an_upload,
            self._delete_an_upload,
            self._deposit_a_form_upload,
            self._delete_a_draft,
        ]
        # Each begins with another errand, so that even the shortest run has them all.
        errand = errands[self._number % len(errands)]
        with self._tally.checking(self.name):
            errand()
            while not closing_time.is_set():
                self._rng.choice(errands)()

    def _deposit_an_upload(self) -> None:
        draft = self._draft()
        self._attach(draft, *self._upload())
        self._deposit(draft)
        self._tally.count("files downloaded", len(draft.verify()))

    def _deposit_a_concatenation(self) -> None:
        draft = self._draft()
        self._attach(draft, *self._concatenate())
        self._deposit(draft)

    def _deposit_a_form_upload(self) -> None:
        draft = self._draft()
        self._send_form(draft)
        self._deposit(draft)

    def _keep_a_draft(self) -> None:
        draft = self._draft()
        files = [self._attach(draft, *self._upload()), self._send_form(draft)]
        draft.remove(self._rng.choice(files))
        self._tally.count("files removed")

    def _share_an_upload(self) -> None:
        first, second, (name, path, digests) = self._draft(), self._draft(), self._upload()
        self._attach(first, name, path, digests)
        self._terminate(path)
        self._attach(second, name, path, digests)
        self._delete(first)

    def _delete_a_draft(self) -> None:
        draft = self._draft()
        self._attach(draft, *self._upload())
        self._delete(draft)

    def _leave_an_upload(self) -> None:
        self.unattached.append(self._begin())

    def _delete_an_upload(self) -> None:
        self._terminate(self._begin().path)

    def _begin(self) -> Transfer:
        transfer = self._transfer({})
        transfer.send_until(self._rng.randint(0, transfer.source.size) // 2)
        return transfer

    def _upload(self) -> tuple[str, str, Digests]:
        name = next(self._names)
        transfer = self._transfer({"Upload-Metadata": encode_metadata({"filename": name})})
        digests = transfer.finish()
        self._find_in_bucket(transfer.path, digests)
        self._tally.count("uploads finished")
        return name, transfer.path, digests

    def _concatenate(self) -> tuple[str, str, Digests]:
        rng, name = self._rng, next(self._names)
        partials = [self._transfer({"Upload-Concat": "partial"}) for _ in range(rng.randint(2, 3))]
        # The others finish only after the final has been asked for.
        for partial in partials[: rng.randint(1, len(partials))]:
            partial.finish()
        headers = {
            "Upload-Concat": "final;" + " ".join(partial.path for partial in partials),
            "Upload-Metadata": encode_metadata({"filename": name}),
        }
        path = create(self.tus, headers)
        for partial in partials:
            partial.finish()
        # A final needs its partials' objects even so.
        self._terminate(rng.choice(partials).path)

        def assembled() -> str:
            if found := self.tus.send("HEAD", path).expect(200).headers["Repr-Digest"]:
                return found
            time.sleep(0.3)
            raise TryAgainError("it is not assembled")

        digests = digests_of(*(partial.source for partial in partials))
        found = self.tus.insist(f"the assembly of {path}", assembled)
        assert found == digests.repr_digest, f"{path} has the wrong digests, {found}"
        self._find_in_bucket(path, digests)
        self._tally.count("uploads concatenated")
        return name, path, digests

    def _find_in_bucket(self, path: str, digests: Digests) -> None:
        """A finished upload is one plain object at once, which any S3 client reads."""
        found = list(map(Digests.of, self._store.objects_of(path.rsplit("/", 1)[-1])))
        assert digests in found, f"{path} is finished, but the bucket has {found}, not {digests}"

    def _transfer(self, headers: Headers) -> Transfer:
        return Transfer(self.tus, self._tally, self._rng, random_size(self._rng), headers)

    def _terminate(self, path: str) -> None:
        reply = self.tus.send("DELETE", path)
        reply.expect(204, *([404] if self.tus.was_repeated else []))
        self.deleted.append(path)
        self._tally.count("uploads deleted")

    def _draft(self) -> Submission:
        self.submissions.append(Submission(self._api))
        return self.submissions[-1]

    def _attach(self, draft: Submission, name: str, path: str, digests: Digests) -> str:
        uuid = draft.attach(name, self._tus_origin + path, digests)
        self._tally.count("uploads attached")
        return uuid

    def _send_form(self, draft: Submission) -> str:
        source = Source(random_size(self._rng), self._rng)
        uuid = draft.upload(next(self._names), source.read(0, source.size))
        self._tally.count("files sent to the API itself")
        return uuid

    def _deposit(self, draft: Submission) -> None:
        draft.deposit()
        self._tally.count("drafts deposited")

    def _delete(self, draft: Submission) -> None:
        draft.delete()
        self._tally.count("drafts deleted")
