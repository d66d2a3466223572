"""Conclusions drawn from runs and diagrams."""
