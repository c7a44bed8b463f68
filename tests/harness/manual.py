"""Examples taken from the manual, so that what is tested is what is printed."""

import re

from harness import ROOT


def code_block(page: str, heading: str) -> str:
    """The first fenced block under a heading of a page in `docs`."""
    text = (ROOT / "docs" / page).read_text()
    pattern = rf"^#+ {re.escape(heading)}\n(?:(?!^#).)*?^```\w*\n(.*?)^```"
    found = re.search(pattern, text, re.MULTILINE | re.DOTALL)
    assert found, f"{page} has no example under {heading!r}"
    return found[1]
