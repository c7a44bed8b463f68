"""What a depositor has to lose when something breaks."""

from harness.deployment import Deployment


class WorkInProgress:
    """One attached file, one that waits to be attached, and one unfinished upload of `data`."""

    def __init__(self, deployment: Deployment, data: bytes, acknowledged: int) -> None:
        self.deployment = deployment
        self.person = deployment.new_person()
        self.draft = self.person.api.create_draft()
        self.file = self.draft.attach(self.person.tus.upload(b"attached").url)
        self.waiting = self.person.tus.upload(b"waiting")
        self.upload = self.person.tus.create(len(data))
        self.upload.append(0, data[:acknowledged])
