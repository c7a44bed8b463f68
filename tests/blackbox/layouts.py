"""Marks that run a test on several layouts, paired so that few runs cover every choice."""

import pytest

from harness.deployment import Layout


def on(*layouts: Layout) -> pytest.MarkDecorator:
    return pytest.mark.parametrize("layout", layouts)


TUS_FOLDER = Layout("folder", "sqlite", "tus-only")
TUS_SEAWEEDFS = Layout("seaweedfs", "postgres", "tus-only")
TUS_MOTO = Layout("moto", "sqlite", "tus-only")

SMALLEST = Layout("folder", "sqlite", "together")
LARGEST = Layout("seaweedfs", "postgres", "apart")

# For the tus server alone.
on_every_storage = on(TUS_FOLDER, TUS_SEAWEEDFS, TUS_MOTO)
on_folder_and_s3 = on(TUS_FOLDER, TUS_SEAWEEDFS)
on_s3 = on(TUS_SEAWEEDFS, TUS_MOTO)

# For both services.
on_smallest_and_largest = on(SMALLEST, LARGEST)
