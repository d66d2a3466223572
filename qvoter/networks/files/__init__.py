"""Reading a network from a file."""

from qvoter.networks.files.read import read_network

__all__ = ["read_network"]
