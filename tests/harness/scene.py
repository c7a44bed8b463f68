"""One object of every kind, each made when it is first needed."""

from functools import cached_property

from harness.api import ApiClient, Draft, Json, link
from harness.deployment import Person
from harness.directory import account, join, new_collection, new_community, new_group
from harness.multipart import Part


class Scene:
    """All is the owner's, or open to the owner, where an object can be."""

    def __init__(self, owner: Person, admin: ApiClient) -> None:
        self._owner = owner
        self._admin = admin

    def __getitem__(self, name: str) -> str:
        """An object's id, so that a scene can fill in a template."""
        found = getattr(self, name)
        return str(found.id if isinstance(found, Draft) else found["id"])

    @cached_property
    def person(self) -> Json:
        return account(self._owner)

    @cached_property
    def draft(self) -> Draft:
        """Ready to be deposited."""
        draft = self._owner.api.create_draft()
        draft.upload(Part(b"content"))
        draft.describe()
        return draft

    @cached_property
    def item(self) -> Json:
        return self.draft.item()

    @cached_property
    def bundle(self) -> Json:
        return self.draft.bundles()["ORIGINAL"]

    @cached_property
    def file(self) -> Json:
        return self.bundle["_embedded"]["bitstreams"][0]

    @cached_property
    def bundle_with_primary(self) -> Json:
        url = link(self.bundle, "primaryBitstream")
        return self._owner.api.send_uris("POST", url, link(self.file)).expect(201).json()

    @cached_property
    def archived(self) -> Json:
        return self.draft.deposit()

    @cached_property
    def archived_bundle(self) -> Json:
        return self._owner.api.entries(link(self.archived, "bundles"))[0]

    @cached_property
    def archived_file(self) -> Json:
        return self.archived_bundle["_embedded"]["bitstreams"][0]

    @cached_property
    def subgroup(self) -> Json:
        return new_group(self._admin)

    @cached_property
    def group(self) -> Json:
        group = new_group(self._admin)
        join(self._admin, group, self.person)
        join(self._admin, group, self.subgroup)
        return group

    @cached_property
    def community(self) -> Json:
        return new_community(self._admin, new_community(self._admin))

    @cached_property
    def collection(self) -> Json:
        return new_collection(self._admin, self.person, parent=self.community)

    @cached_property
    def closed_collection(self) -> Json:
        return new_collection(self._admin, parent=self.community)
