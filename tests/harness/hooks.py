"""A hook receiver on loopback that notes what it is sent and answers as it is told."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from email.message import Message
from typing import Any

from harness.loopback import Answer, LoopbackServer, Received
from harness.ports import HOST, reserve_port
from harness.server import Settings
from harness.wait import wait_for

EVENTS = [
    "pre-create",
    "post-create",
    "post-receive",
    "pre-finish",
    "post-finish",
    "pre-terminate",
    "post-terminate",
]


@dataclass(frozen=True)
class Event:
    type: str
    upload: dict[str, Any]
    request: dict[str, Any]
    # Of the hook's own request.
    headers: Message


# A dictionary is sent as JSON with 200. None hangs up.
Reaction = dict[str, Any] | Answer | None


class HookReceiver:
    def __init__(self) -> None:
        self._port = reserve_port()
        self.url = f"http://{HOST}:{self._port}/hooks"
        self.reactions: dict[str, Reaction | Callable[[Event], Reaction]] = {}
        self._events: list[Event] = []
        self._server: LoopbackServer | None = None
        self.come_up()

    def settings(self, *events: str) -> Settings:
        """Flags that send these events here, or the default ones."""
        return {
            "--hooks-http": self.url,
            "--hooks-enabled-events": ",".join(events) or None,
            "--hooks-http-backoff": "50ms",
            "--progress-hooks-interval": "100ms",
        }

    def come_up(self) -> None:
        self._server = LoopbackServer(self._port, self._respond)

    def go_down(self) -> None:
        if self._server:
            self._server.close()
        self._server = None

    close = go_down

    def events(self, kind: str | None = None, upload_id: str | None = None) -> list[Event]:
        return [
            event
            for event in self._events
            if kind in (None, event.type) and upload_id in (None, event.upload["ID"])
        ]

    def await_event(self, kind: str, upload_id: str | None = None) -> Event:
        return wait_for(f"a {kind} event", lambda: self.events(kind, upload_id))[0]

    def _respond(self, request: Received) -> Answer | None:
        body = json.loads(request.body)
        details = body["Event"]
        event = Event(body["Type"], details["Upload"], details["HTTPRequest"], request.headers)
        reaction = self.reactions.get(event.type, {})
        self._events.append(event)
        if callable(reaction):
            reaction = reaction(event)
        if isinstance(reaction, dict):
            labelled = [("Content-Type", "application/json")]
            return Answer(200, labelled, json.dumps(reaction).encode())
        return reaction
