"""Whether the deposit page and its assets can be fetched."""

import re
from urllib.parse import urljoin

from harness.wire import request


def assert_serves_page(url: str) -> None:
    page = request("GET", f"{url}/").expect(200)
    assets = re.findall(r'(?:src|href)="([^"]+)"', page.text)
    assert any(asset.endswith(".js") for asset in assets), page.text
    for asset in assets:
        assert request("GET", urljoin(url, asset)).expect(200).body
