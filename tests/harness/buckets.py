"""A whole bucket for one test, with Object Lock or a quota. Each store sets quotas its own way."""

import json
import os
import uuid

from botocore.auth import S3SigV4Auth
from botocore.awsrequest import AWSRequest
from botocore.credentials import Credentials

from harness import KIB, ceph
from harness.s3 import GARAGE_KEYS, KEYS, s3_client
from harness.services import service_url
from harness.stores import BucketStore
from harness.wire import bearer, request


class Bucket:
    def __init__(self, service: str, *, object_lock: bool = False) -> None:
        self.name = f"test-{uuid.uuid4().hex}"
        self._service = service
        self._url = service_url(service)
        self._s3 = s3_client(self._url, service)
        self._is_locked = object_lock
        self.store = BucketStore(self._url, service, self.name)
        if not object_lock:
            self._s3.create_bucket(Bucket=self.name)
            return
        self._s3.create_bucket(Bucket=self.name, ObjectLockEnabledForBucket=True)
        # Unlike COMPLIANCE, this mode lets `close` delete the versions.
        rule = {"DefaultRetention": {"Mode": "GOVERNANCE", "Days": 1}}
        self._s3.put_object_lock_configuration(
            Bucket=self.name, ObjectLockConfiguration={"ObjectLockEnabled": "Enabled", "Rule": rule}
        )

    def retention_mode(self, key: str) -> str:
        target = {"Bucket": self.name, "Key": self.store.prefix + key}
        return self._s3.get_object_retention(**target)["Retention"]["Mode"]

    def set_quota(self, size: int) -> None:
        match self._service:
            case "ceph":
                limit = f"enabled=true&max-size-kb={size // KIB}&max-objects=-1"
                self._put(f"/admin/bucket?quota=&uid={ceph.USER}&bucket={self.name}&{limit}")
            case "minio":
                quota = json.dumps({"quota": size, "size": size, "quotatype": "hard"}).encode()
                self._put(f"/minio/admin/v3/set-bucket-quota?bucket={self.name}", quota)
            case "garage":
                self._set_garage_quota(size)
            case other:
                raise ValueError(f"no way to set a quota on {other}")

    def close(self) -> None:
        self.store.destroy()
        if self._is_locked:
            listing = self._s3.list_object_versions(Bucket=self.name)
            for entry in listing.get("Versions", []) + listing.get("DeleteMarkers", []):
                version = {"Key": entry["Key"], "VersionId": entry["VersionId"]}
                self._s3.delete_object(Bucket=self.name, **version, BypassGovernanceRetention=True)
        self._s3.delete_bucket(Bucket=self.name)

    def _put(self, target: str, body: bytes = b"") -> None:
        """A call of the store's admin API, which is signed like one of S3."""
        call = AWSRequest("PUT", self._url + target, data=body)
        credentials = Credentials(KEYS["AWS_ACCESS_KEY_ID"], KEYS["AWS_SECRET_ACCESS_KEY"])
        S3SigV4Auth(credentials, "s3", KEYS["AWS_REGION"]).add_auth(call)
        request("PUT", call.url, dict(call.headers), body).expect(200)

    def _set_garage_quota(self, size: int) -> None:
        api = f"{os.environ['TEST_GARAGE_ADMIN_URL']}/v2"
        token = bearer(GARAGE_KEYS["AWS_SECRET_ACCESS_KEY"])
        # A bucket that was made through S3 has its name only for the key that made it.
        [bucket_id] = (
            bucket["id"]
            for bucket in request("GET", f"{api}/ListBuckets", token).expect(200).json()
            if any(local["alias"] == self.name for local in bucket["localAliases"])
        )
        change = json.dumps({"quotas": {"maxSize": size, "maxObjects": None}}).encode()
        request("POST", f"{api}/UpdateBucket?id={bucket_id}", token, change).expect(200)
