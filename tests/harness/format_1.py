"""Unfinished uploads on S3 as format 1 left them.

The sample in tests/fixtures has no parts, as a multipart upload cannot be taken out of its store.
"""

import contextlib
import ctypes
import ctypes.util
import shutil
import sqlite3
import time
import uuid
from dataclasses import dataclass

from harness import MIB, ROOT
from harness.deployment import Deployment
from harness.payload import payload
from harness.s3 import BUCKET, s3_client
from harness.services import service_url

PART = 5 * MIB

_SAMPLE = ROOT / "tests" / "fixtures" / "format-1" / "sqlite-folder"
_WEEK_MS = 7 * 86_400_000


@dataclass(frozen=True)
class Unfinished:
    """The committed parts come first in the file, then a fragment, then a tail in the row."""

    parts: tuple[int, ...]
    next_part: int
    # Parts that the store has, and the database does not.
    stale: tuple[int, ...] = ()
    fragment: int = 0
    tail: int = 0
    # Its writer was killed, and never gave the lease back.
    held: bool = False


def leave(deployment: Deployment, state: Unfinished, data: bytes, length: int | None) -> str:
    """Prepare a tus server with SQLite that has never run. Returns the upload's id."""
    identity, now = uuid.uuid4(), int(time.time() * 1000)
    parts_end = min(len(state.parts) * PART, len(data))
    committed = parts_end + state.fragment + state.tail
    deployment.store.write("accession-store", (_SAMPLE / "storage/accession-store").read_bytes())
    multipart_id, parts = _send_parts(deployment, identity, state, data)

    row = {
        "storage_id": str(identity),
        "id": identity.hex,
        "owner": str(uuid.UUID(int=0)),
        "kind": "plain",
        "state": "open",
        "length": length,
        "metadata": "",
        "committed": committed,
        "digest_state": _digest_state(data[:committed]),
        "multipart_id": multipart_id,
        "next_part": state.next_part,
        "parts_end": parts_end,
        "epoch": 3,
        "revision": 1,
        "holder": str(uuid.uuid4()) if state.held else None,
        "lease_until": now,
        "unsettled": int(max(state.parts, default=0) > len(state.parts)),
        "created_at": now,
        "expires_at": None if committed == length else now + _WEEK_MS,
        "finish_at": now if committed == length else None,
        "tail": data[committed - state.tail : committed] or None,
    }
    with contextlib.closing(_empty_database(deployment)) as database:
        marks = ", ".join("?" * len(row))
        insert = f"INSERT INTO tus_uploads ({', '.join(row)}) VALUES ({marks})"
        database.execute(insert, list(row.values()))
        for part in parts:
            database.execute("INSERT INTO tus_parts VALUES (?, ?, ?, ?)", (str(identity), *part))
        if state.fragment:
            key = f"fragments/{identity.hex}.2.{parts_end}"
            deployment.store.write(key, data[parts_end : parts_end + state.fragment])
            fragment = (str(identity), parts_end, state.fragment, key)
            database.execute("INSERT INTO tus_fragments VALUES (?, ?, ?, ?)", fragment)
    return identity.hex


def _send_parts(
    deployment: Deployment, identity: uuid.UUID, state: Unfinished, data: bytes
) -> tuple[str | None, list[tuple[int, int, str]]]:
    """Returns the multipart upload's id, and the number, size and ETag of each committed part."""
    if not state.parts and not state.stale:
        return None, []
    service = deployment.layout.storage
    s3 = s3_client(service_url(service), service)
    prefix = deployment.store.url.removeprefix(f"s3://{BUCKET}/")
    target = {"Bucket": BUCKET, "Key": f"{prefix}/objects/{identity.hex[:2]}/{identity.hex}"}
    target["UploadId"] = s3.create_multipart_upload(**target)["UploadId"]
    for number in state.stale:
        s3.upload_part(**target, PartNumber=number, Body=payload(PART, seed=number))
    parts = []
    for index, number in enumerate(state.parts):
        body = data[index * PART : (index + 1) * PART]
        etag = s3.upload_part(**target, PartNumber=number, Body=body)["ETag"]
        parts.append((number, len(body), etag))
    return target["UploadId"], parts


def _empty_database(deployment: Deployment) -> sqlite3.Connection:
    """The sample's, which has had the first migration only."""
    file = deployment.directory / "data" / "tus.sqlite"
    file.parent.mkdir()
    shutil.copyfile(_SAMPLE / "tus.sqlite", file)
    database = sqlite3.connect(file, isolation_level=None)
    database.execute("DELETE FROM tus_uploads")
    return database


def _digest_state(data: bytes) -> bytes:
    """hashlib does not show the state words. OpenSSL's contexts begin with them."""
    crypto = ctypes.CDLL(ctypes.util.find_library("crypto"))
    state = b"\x01" + len(data).to_bytes(8, "little")
    for algorithm, size in {"MD5": 16, "SHA256": 32}.items():
        context = ctypes.create_string_buffer(256)
        crypto[f"{algorithm}_Init"](context)
        crypto[f"{algorithm}_Update"](context, data, ctypes.c_size_t(len(data)))
        state += context.raw[:size]
    return state + data[len(data) - len(data) % 64 :]
