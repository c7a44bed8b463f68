"""People, groups and places, made by an administrator."""

import functools
import uuid

from harness.api import ApiClient, Json, link, values
from harness.deployment import Deployment, Person


@functools.cache
def regular(deployment: Deployment, _role: str) -> Person:
    """One person for each role, shared by tests that leave the account and its rights alone."""
    return deployment.new_person()


def account(person: Person) -> Json:
    return person.api.read("/authn/status")["_embedded"]["eperson"]


def unique(word: str) -> str:
    return f"{word}-{uuid.uuid4().hex[:8]}"


def titled(name: str) -> Json:
    return {"name": name, "metadata": {"dc.title": values(name)}}


def new_group(admin: ApiClient) -> Json:
    return admin.create("/eperson/groups", {"name": unique("Group")})


def find_group(admin: ApiClient, name: str) -> Json:
    [group] = [each for each in admin.entries("/eperson/groups?size=1000") if each["name"] == name]
    return group


def join(admin: ApiClient, group: Json, member: Json) -> None:
    relation = "subgroups" if member["type"] == "group" else "epersons"
    admin.send_uris("POST", link(group, relation), link(member)).expect(204)


def new_community(admin: ApiClient, parent: Json | None = None) -> Json:
    query = f"?parent={parent['uuid']}" if parent else ""
    return admin.create(f"/core/communities{query}", titled(unique("Community")))


def new_collection(admin: ApiClient, *submitters: Json, parent: Json | None = None) -> Json:
    """A collection to which these people or groups may submit."""
    target = f"/core/collections?parent={(parent or new_community(admin))['uuid']}"
    collection = admin.create(target, titled(unique("Collection")))
    if submitters:
        group = admin.create(f"{link(collection)}/submittersGroup", {})
        for member in submitters:
            join(admin, group, member)
    return collection


def first_collection(client: ApiClient) -> Json:
    return client.entries("/core/collections?size=1")[0]
