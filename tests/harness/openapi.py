"""The API's OpenAPI document, and checking replies against it."""

import re

from jsonschema import Draft202012Validator

from harness.api import ApiClient
from harness.wire import Reply


def without_names(template: str) -> str:
    return re.sub(r"\{.*?\}", "{}", template)


class OpenApi:
    def __init__(self, client: ApiClient) -> None:
        self.document = client.read("/openapi.json")
        # By a method and a path, such as `GET /core/items/{}`.
        self.routes = {
            f"{method.upper()} {without_names(path)}": operation
            for path, operations in self.document["paths"].items()
            for method, operation in operations.items()
        }

    def check(self, route: str, reply: Reply) -> None:
        """The status, the media type and the body must be as the document says."""
        responses = self.routes[route]["responses"]
        key = "default" if reply.status >= 400 else str(reply.status)
        assert key in responses, f"the status is not documented: {reply}"
        content = responses[key].get("content")
        if content is None:
            assert reply.body == b"", f"no body is documented: {reply}"
        elif "*/*" not in content:
            media_type = reply.headers.get_content_type()
            assert media_type in content, f"{media_type} is not documented: {reply}"
            schema = {**content[media_type]["schema"], "components": self.document["components"]}
            faults = Draft202012Validator(schema).iter_errors(reply.json())
            found = [f"{fault.json_path}: {fault.message[:200]}" for fault in faults]
            assert not found, f"{reply.request} does not fit its schema: {found}"
