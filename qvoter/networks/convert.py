"""Whatever a user passes as a network, turned into a Network."""

from __future__ import annotations

from typing import Any

from qvoter.errors import InputError
from qvoter.networks.base import Network


def as_network(network: Any) -> Network:
    if isinstance(network, Network):
        return network
    raise InputError(f"cannot use a {type(network).__name__} as a network")
