"""Loopback ports that no other test run will take."""

import random
import socket

HOST = "127.0.0.1"

# Below the kernel's range for outgoing connections, so a port stays free during a restart.
_CANDIDATES = range(10_000, 32_000)

_reservations: list[socket.socket] = []


def reserve_port() -> int:
    """Return a free port, which is this process's until it exits."""
    for port in random.SystemRandom().sample(_CANDIDATES, 500):
        # An abstract socket's name is a machine-wide lock that leaves no file behind.
        reservation = socket.socket(socket.AF_UNIX)
        try:
            reservation.bind(f"\0accession-test-port-{port}")
            with socket.socket() as probe:
                probe.bind((HOST, port))
        except OSError:
            reservation.close()
            continue
        _reservations.append(reservation)
        return port
    raise RuntimeError("no free port on loopback")
