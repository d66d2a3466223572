"""Exact Monte Carlo: single runs, sweeps, and their storage."""
