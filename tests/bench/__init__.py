"""The benchmark: `tests/run bench --help`."""
