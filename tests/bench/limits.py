"""What the machine can do without the product, as a yardstick."""

import hashlib
import math
import subprocess
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from bench import load
from bench.race import Entrant, Sample
from bench.stored import compare
from bench.work import Work
from bench.workbench import Workbench, seconds
from harness import KIB, MIB
from harness.payload import SourceFile
from harness.s3 import BUCKET, s3_client
from harness.services import service_url

MD5 = "MD5 on one core"

_PART_SIZE = 8 * MIB
_PARTS_AT_ONCE = (2, 4, 8)


def md5(work: Work) -> Entrant:
    """OpenSSL's MD5 on one core. A single upload cannot be hashed much faster."""
    return Entrant(MD5, "limit", lambda: Sample(work.total / _md5_bytes_per_second()))


def _md5_bytes_per_second() -> float:
    command = ["openssl", "speed", "-mr", "-elapsed", "-seconds", "1", "-bytes", str(16 * KIB)]
    output = subprocess.run([*command, "md5"], check=True, capture_output=True, text=True).stdout
    [result] = [line for line in output.splitlines() if line.startswith("+F:")]
    return float(result.rsplit(":", 1)[1])


def hashing_pass(source: SourceFile) -> Entrant:
    """What a peer's operator must add to get both digests, at its fastest.

    OpenSSL's MD5 and SHA-256 run side by side on two threads, through hashlib, each reading 256 KiB
    blocks from the page cache. They read the source: the benchmark cannot know where a peer keeps
    its copy, but has checked that the bytes are the same.
    """

    def digest(algorithm: str) -> str:
        with source.path.open("rb", buffering=0) as file:
            return hashlib.file_digest(file, algorithm).hexdigest()

    def both() -> None:
        with ThreadPoolExecutor(2) as pool:
            found = list(pool.map(digest, ["md5", "sha256"]))
        assert found == [source.digests.md5, source.digests.sha256]

    return Entrant("MD5 and SHA-256 on two cores", "limit", lambda: Sample(seconds(both)))


def plain_multipart(bench: Workbench, work: Work) -> Entrant:
    """A multipart upload straight to the store, with as many parts at once as a trial favours."""
    trial = bench.work(bench.size(128 * MIB))
    # The first upload pays for SeaweedFS's volumes.
    _multipart(bench, trial, 1)
    clients = min(_PARTS_AT_ONCE, key=lambda count: _multipart(bench, trial, count).seconds)
    name = f"plain multipart, {clients} at once"
    return Entrant(name, "limit", partial(_multipart, bench, work, clients))


def _multipart(bench: Workbench, work: Work, clients: int) -> Sample:
    """Times creation, parts and completion. The URLs are presigned, so no payload is hashed."""
    s3 = s3_client(service_url(bench.s3))
    target = {"Bucket": BUCKET, "Key": f"plain-{uuid.uuid4().hex}"}
    start = time.perf_counter()
    upload = {**target, "UploadId": s3.create_multipart_upload(**target)["UploadId"]}
    creating = time.perf_counter() - start

    numbers = range(1, math.ceil(work.size / _PART_SIZE) + 1)
    urls = [s3.generate_presigned_url("upload_part", {**upload, "PartNumber": n}) for n in numbers]
    sending, etags = load.s3_parts(work.source.path, urls, _PART_SIZE, clients)
    parts = [{"PartNumber": n, "ETag": etag} for n, etag in zip(numbers, etags, strict=True)]
    completing = seconds(
        lambda: s3.complete_multipart_upload(**upload, MultipartUpload={"Parts": parts})
    )

    compare(target["Key"], s3.get_object(**target)["Body"], work.blocks(0))
    s3.delete_object(**target)
    return Sample(creating + sending + completing)
