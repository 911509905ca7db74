"""The equivalent circuit of a linear model, in full and reduced to a few modes."""

from femheat.circuit.nodal import Network, network

__all__ = ["Network", "network"]
