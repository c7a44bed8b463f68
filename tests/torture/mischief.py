"""What a saboteur can do to one call. Each counts only if it has taken effect."""

import dataclasses
import time
from collections.abc import Callable

from harness.loopback import Answer, Received
from harness.s3_faults import Send, answer_with, with_a_flipped_bit

# Counts the fault, with a detail for the journal.
Count = Callable[[object], None]
# Returns what the caller gets. None hangs up.
Mischief = Callable[[Received, Send, Count], Answer | None]


def refuse(answer: Answer | None) -> Mischief:
    """The call does not land."""

    def act(request: Received, send: Send, count: Count) -> Answer | None:
        count(answer and answer.status)
        return answer and answer_with(answer)(request, send)

    return act


def stall(seconds: float) -> Mischief:
    """The call lands late, even if its sender has gone."""

    def act(request: Received, send: Send, count: Count) -> Answer:
        count(f"{seconds:.1f} s")
        time.sleep(seconds)
        return send(request)

    return act


def drop_reply(request: Received, send: Send, count: Count) -> Answer | None:
    answer = send(request)
    if answer.status >= 300:
        return answer
    count(answer.status)
    return None


def damage_request(place: float) -> Mischief:
    """Flips a bit at `place`, a fraction of the body's length."""

    def act(request: Received, send: Send, count: Count) -> Answer:
        if not request.body:
            return send(request)
        at = int(place * len(request.body))
        answer = send(dataclasses.replace(request, body=with_a_flipped_bit(request.body, at)))
        count(f"byte {at}")
        assert answer.status >= 400, f"the store took damaged bytes for {request.target}"
        return answer

    return act


def damage_reply(place: float) -> Mischief:
    return _edit_reply(place, with_a_flipped_bit)


def cut_reply(place: float) -> Mischief:
    """The head still announces the whole length."""
    return _edit_reply(place, lambda body, at: body[:at])


def _edit_reply(place: float, edit: Callable[[bytes, int], bytes]) -> Mischief:
    def act(request: Received, send: Send, count: Count) -> Answer:
        answer = send(request)
        if answer.status >= 300 or not answer.body:
            return answer
        at = int(place * len(answer.body))
        count(f"byte {at}")
        return dataclasses.replace(answer, body=edit(answer.body, at))

    return act
