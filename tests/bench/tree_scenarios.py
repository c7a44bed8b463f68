"""What it costs to change all files of a large draft, and to index them anew."""

from collections.abc import Iterator

from bench.figures import Figure
from bench.items import DATABASES, MOST_FILES, deploy_api, file_count
from bench.workbench import Workbench, seconds
from harness.api import Json, add, remove
from harness.days import day
from harness.deployment import Deployment
from harness.seeding import seed_large_draft, seeded_folder
from harness.tables import api_database

_FOLDERS = 1000
_PATH = "/sections/tusupload/folders"


def whole_folders(bench: Workbench) -> Iterator[Figure]:
    """indexing, restricting and removing 50,000 files in 1,000 folders"""
    for database in DATABASES:
        with deploy_api(bench, database) as deployment:
            for label, taken in _each_change(deployment, file_count(bench, MOST_FILES)):
                yield Figure(f"{database}: {label}", [taken], "s")


def _each_change(deployment: Deployment, count: int) -> Iterator[tuple[str, float]]:
    person, folders = deployment.new_person(), min(_FOLDERS, count)
    draft = seed_large_draft(deployment, person, count, folders)
    tree = f"/core/items/{draft.item()['uuid']}/tree?size=1"

    def patch(*operations: Json) -> None:
        person.api.patch(f"{draft.path}?projection=nofiles", *operations).expect(200)

    def groups() -> list[tuple[int, str]]:
        found = person.api.read(tree)["access"]
        return [(each["fileCount"], each["accessConditions"][0]["name"]) for each in found]

    with api_database(deployment) as database:
        # As an older release leaves it.
        database.execute("DELETE FROM api_file_index")
        database.execute("UPDATE api_items SET modified_at = modified_at + 1")
    yield f"the first read of {count:,} files after an upgrade", seconds(person.api.read, tree)

    embargo = [{"name": "embargo", "startDate": day(30)}]
    yield "an embargo for all", seconds(patch, add(f"{_PATH}/~1/accessConditions", embargo))
    assert groups() == [(count, "embargo")]

    paths = (f"{_PATH}/{seeded_folder(n + 1)}/accessConditions" for n in range(folders))
    closing = [add(path, [{"name": "administrator"}]) for path in paths]
    yield f"closing {folders:,} folders in one patch", seconds(patch, *closing)
    assert groups() == [(count, "administrator")]

    yield "removing all", seconds(patch, remove(f"{_PATH}/~1"))
    assert groups() == []
