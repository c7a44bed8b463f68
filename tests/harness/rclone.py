"""rclone's settings for an S3 server of a test run."""

import os
from collections.abc import Mapping


def rclone_remote(name: str, endpoint: str, keys: Mapping[str, str]) -> dict[str, str]:
    """Variables that define one remote, and keep the caller's own configuration out."""
    options = {
        "TYPE": "s3",
        "PROVIDER": "Other",
        "ENDPOINT": endpoint,
        "ENV_AUTH": "false",
        "ACCESS_KEY_ID": keys["AWS_ACCESS_KEY_ID"],
        "SECRET_ACCESS_KEY": keys["AWS_SECRET_ACCESS_KEY"],
    }
    remote = {f"RCLONE_CONFIG_{name.upper()}_{option}": value for option, value in options.items()}
    return remote | {"RCLONE_CONFIG": os.devnull}
