"""Steady states of several classes of node, whose symmetries are not known in advance."""
