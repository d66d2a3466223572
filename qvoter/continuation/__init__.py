"""Steady states of the theories, followed through the parameters."""
