"""Marks that run a test on several layouts, paired so that few runs cover every choice."""

import pytest

from harness.deployment import Layout
from harness.services import WIDE


def on(*layouts: Layout) -> pytest.MarkDecorator:
    """Layouts with a store that only `tests/run wide` starts are marked for it."""
    cases = [
        pytest.param(layout, marks=[pytest.mark.wide] if layout.storage in WIDE else [])
        for layout in layouts
    ]
    return pytest.mark.parametrize("layout", cases)


def rare(*values: object, id: str | None = None) -> object:
    """A case that `tests/run` leaves to `tests/run wide`, to save time."""
    return pytest.param(*values, marks=pytest.mark.wide, id=id)


TUS_FOLDER = Layout("folder", "sqlite", "tus-only")
TUS_SEAWEEDFS = Layout("seaweedfs", "postgres", "tus-only")
TUS_MOTO = Layout("moto", "sqlite", "tus-only")
TUS_CEPH = Layout("ceph", "postgres", "tus-only")
TUS_MINIO = Layout("minio", "sqlite", "tus-only")
TUS_GARAGE = Layout("garage", "sqlite", "tus-only")

SMALLEST = Layout("folder", "sqlite", "together")
LARGEST = Layout("seaweedfs", "postgres", "apart")
CEPH = Layout("ceph", "postgres", "apart")
MINIO = Layout("minio", "sqlite", "together")
GARAGE = Layout("garage", "postgres", "together")

# For the tus server alone.
on_every_storage = on(TUS_FOLDER, TUS_SEAWEEDFS, TUS_MOTO)
on_folder_and_s3 = on(TUS_FOLDER, TUS_SEAWEEDFS)
on_s3 = on(TUS_SEAWEEDFS, TUS_MOTO)
on_strict_s3 = on(TUS_CEPH, TUS_MINIO, TUS_GARAGE)

# For both services.
on_smallest_and_largest = on(SMALLEST, LARGEST)
both_on_strict_s3 = on(CEPH, MINIO, GARAGE)
