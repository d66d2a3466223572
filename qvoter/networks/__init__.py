"""Graphs, ensembles of graphs, and their degree distributions."""
