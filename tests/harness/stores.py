"""A deployment's storage, seen from behind the servers."""

import contextlib
import re
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from pathlib import Path

from harness.s3 import BUCKET, s3_client
from harness.wait import wait_for

# The marker, and what a server that is killed at its start may leave of its trial of checksums.
_SERVICE_KEYS = ("accession-store", "accession-probe")
_OBJECT_KEY = re.compile(r"objects/[0-9a-f]{2}/[^/]+")


class Store(ABC):
    url: str

    @abstractmethod
    def _list(self) -> Iterable[tuple[str, int]]: ...

    @abstractmethod
    def read(self, key: str) -> bytes: ...

    @abstractmethod
    def write(self, key: str, content: bytes) -> None: ...

    @abstractmethod
    def delete(self, key: str) -> None: ...

    @abstractmethod
    def destroy(self) -> None: ...

    def multipart_uploads(self) -> list[tuple[str, str]]:
        """The key and id of each unfinished multipart upload."""
        return []

    def sizes(self) -> dict[str, int]:
        """Every key that holds bytes of a file, with its size."""
        return {key: size for key, size in self._list() if key not in _SERVICE_KEYS}

    def only_key(self, start: str) -> str:
        """The one key that begins so."""
        [key] = (key for key in self.sizes() if key.startswith(start))
        return key

    def await_exactly(self, *contents: bytes) -> None:
        """Wait until clean-up leaves one plain object for each of `contents` and nothing else."""

        def tidy() -> bool:
            keys = self.sizes()
            plain = all(map(_OBJECT_KEY.fullmatch, keys))
            return plain and len(keys) == len(contents) and not self.multipart_uploads()

        try:
            wait_for(f"exactly {len(contents)} plain objects", tidy)
        except AssertionError as error:
            error.add_note(f"found {self.sizes()}, multipart uploads {self.multipart_uploads()}")
            raise
        stored = sorted(map(self.read, self.sizes()))
        assert stored == sorted(contents), "the stored bytes differ from the source"


class FolderStore(Store):
    def __init__(self, root: Path) -> None:
        self.root = root
        self.url = root.as_uri()

    def _list(self) -> Iterable[tuple[str, int]]:
        for path in self.root.rglob("*"):
            # Clean-up may remove a file between the listing and the look at it.
            with contextlib.suppress(FileNotFoundError):
                if path.is_file():
                    yield str(path.relative_to(self.root)), path.stat().st_size

    def read(self, key: str) -> bytes:
        return (self.root / key).read_bytes()

    def write(self, key: str, content: bytes) -> None:
        (self.root / key).write_bytes(content)

    def delete(self, key: str) -> None:
        (self.root / key).unlink()

    def destroy(self) -> None:
        shutil.rmtree(self.root, ignore_errors=True)


class BucketStore(Store):
    """A prefix of its own in the run's bucket, as SeaweedFS spends volumes on each bucket."""

    def __init__(self, endpoint: str, service: str = "", bucket: str = BUCKET) -> None:
        self._s3 = s3_client(endpoint, service)
        self._service = service
        self._bucket = bucket
        self.prefix = f"{uuid.uuid4().hex}/"
        self.url = f"s3://{bucket}/{self.prefix.rstrip('/')}"

    def _list(self, start: str = "") -> Iterable[tuple[str, int]]:
        pages = self._s3.get_paginator("list_objects_v2")
        for page in pages.paginate(Bucket=self._bucket, Prefix=self.prefix + start):
            for entry in page.get("Contents", []):
                # SeaweedFS may list an emptied folder as a key.
                if not entry["Key"].endswith("/"):
                    yield entry["Key"].removeprefix(self.prefix), entry["Size"]

    def read(self, key: str) -> bytes:
        return self._s3.get_object(Bucket=self._bucket, Key=self.prefix + key)["Body"].read()

    def objects_of(self, upload_id: str) -> Iterator[bytes]:
        """The upload's file, and any late writes that clean-up has not yet removed."""
        for key, _size in self._list(f"objects/{upload_id[:2]}/{upload_id}"):
            with contextlib.suppress(self._s3.exceptions.NoSuchKey):
                yield self.read(key)

    def write(self, key: str, content: bytes) -> None:
        self._s3.put_object(Bucket=self._bucket, Key=self.prefix + key, Body=content)

    def delete(self, key: str) -> None:
        self._s3.delete_object(Bucket=self._bucket, Key=self.prefix + key)

    def multipart_uploads(self) -> list[tuple[str, str]]:
        # MinIO takes a prefix for a whole key.
        prefix = "" if self._service == "minio" else self.prefix
        listing = self._s3.list_multipart_uploads(Bucket=self._bucket, Prefix=prefix)
        found = ((entry["Key"], entry["UploadId"]) for entry in listing.get("Uploads", []))
        return [(key, upload_id) for key, upload_id in found if self._is_of_a_file(key)]

    def _is_of_a_file(self, key: str) -> bool:
        return key.startswith(self.prefix) and key.removeprefix(self.prefix) not in _SERVICE_KEYS

    def abort_multipart_uploads(self) -> None:
        for key, upload_id in self.multipart_uploads():
            self._s3.abort_multipart_upload(Bucket=self._bucket, Key=key, UploadId=upload_id)

    def destroy(self) -> None:
        self.abort_multipart_uploads()
        for key, _size in list(self._list()):
            self.delete(key)
