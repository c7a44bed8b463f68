"""`multipart/form-data` bodies, built by hand so that names and headers can be anything."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

BOUNDARY = "boundary-5d41c7a09e"
CONTENT_TYPE = f"multipart/form-data; boundary={BOUNDARY}"
END = f"--{BOUNDARY}--\r\n".encode()


@dataclass(frozen=True)
class Part:
    data: bytes
    # None makes it a plain form field. It is sent as it is, without any escaping.
    filename: str | None = "readings.dat"
    name: str = "file"
    headers: Mapping[str, str | int] = field(default_factory=dict)

    def head(self) -> bytes:
        filename = "" if self.filename is None else f'; filename="{self.filename}"'
        lines = [
            f"--{BOUNDARY}",
            f'Content-Disposition: form-data; name="{self.name}"{filename}',
            *(f"{name}: {value}" for name, value in self.headers.items()),
        ]
        return ("\r\n".join(lines) + "\r\n\r\n").encode(errors="surrogateescape")


def form_field(name: str, text: str) -> Part:
    return Part(text.encode(), None, name)


def encode(parts: Iterable[Part]) -> bytes:
    return b"".join(part.head() + part.data + b"\r\n" for part in parts) + END
