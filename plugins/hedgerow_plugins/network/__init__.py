"""Stochastic network design: the data, its two-stage model, and a generator."""

from hedgerow_plugins.network.data import Arc, Commodity, Network
from hedgerow_plugins.network.generator import generate_network
from hedgerow_plugins.network.model import network_problem

__all__ = ["Arc", "Commodity", "Network", "generate_network", "network_problem"]
