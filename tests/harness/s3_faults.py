"""What a proxy can do to a call on its way to S3 and back."""

import dataclasses
from collections.abc import Callable

from harness.loopback import Answer, Received

Send = Callable[[Received], Answer]
# Given a call and the way to the store, it returns what the caller gets. None hangs up.
Fault = Callable[[Received, Send], Answer | None]

# What a gateway in front of the store may say while it has no route to it.
HTML_404 = Answer(404, [("Content-Type", "text/html")], b"<html><h1>404 Not Found</h1></html>")
EMPTY_404 = Answer(404)


def with_a_flipped_bit(data: bytes, at: int | None = None) -> bytes:
    """By default in the middle."""
    damaged = bytearray(data)
    damaged[len(data) // 2 if at is None else at] ^= 0x10
    return bytes(damaged)


def flip_request_bit(request: Received, send: Send) -> Answer:
    return send(dataclasses.replace(request, body=with_a_flipped_bit(request.body)))


def flip_reply_bit(at: int | None = None) -> Fault:
    def flip(request: Received, send: Send) -> Answer:
        answer = send(request)
        return dataclasses.replace(answer, body=with_a_flipped_bit(answer.body, at))

    return flip


def answer_with(answer: Answer) -> Fault:
    """In the store's place."""

    def respond(request: Received, _send: Send) -> Answer:
        return dataclasses.replace(answer, body=b"") if request.method == "HEAD" else answer

    return respond


def drop_reply(request: Received, send: Send) -> None:
    send(request)


def cut_reply(after: int) -> Fault:
    """The head still announces the whole length."""

    def cut(request: Received, send: Send) -> Answer:
        answer = send(request)
        return dataclasses.replace(answer, body=answer.body[:after])

    return cut
