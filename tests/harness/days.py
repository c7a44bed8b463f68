"""Dates relative to today in UTC, as the API writes them."""

import calendar
from datetime import UTC, date, datetime, timedelta


def day(days: int = 0, months: int = 0) -> str:
    today = datetime.now(UTC).date()
    year, month = divmod(today.year * 12 + today.month - 1 + months, 12)
    last = calendar.monthrange(year, month + 1)[1]
    return (date(year, month + 1, min(today.day, last)) + timedelta(days)).isoformat()
