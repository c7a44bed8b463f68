"""Direct access to the S3 servers of a test run."""

import functools
from typing import Any

import boto3
from botocore.config import Config

BUCKET = "accession-test"

KEYS = {
    "AWS_ACCESS_KEY_ID": "test-access-key",
    "AWS_SECRET_ACCESS_KEY": "test-secret-key",
    "AWS_REGION": "us-east-1",
}

# Garage takes keys of this form only.
GARAGE_KEYS = KEYS | {"AWS_ACCESS_KEY_ID": "GK" + "0" * 24, "AWS_SECRET_ACCESS_KEY": "0" * 64}


def keys_of(service: str) -> dict[str, str]:
    return GARAGE_KEYS if service == "garage" else KEYS


@functools.cache
def s3_client(endpoint: str, service: str = "") -> Any:
    keys = keys_of(service)
    return boto3.Session().client(
        "s3",
        endpoint_url=endpoint,
        aws_access_key_id=keys["AWS_ACCESS_KEY_ID"],
        aws_secret_access_key=keys["AWS_SECRET_ACCESS_KEY"],
        region_name=keys["AWS_REGION"],
        config=Config(
            s3={"addressing_style": "path"},
            signature_version="s3v4",
            defaults_mode="legacy",
            proxies={},
            retries={"total_max_attempts": 1},
            request_checksum_calculation="when_required",
            response_checksum_validation="when_required",
        ),
    )
