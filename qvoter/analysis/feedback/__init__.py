"""The bifurcation diagram as simulation measures it, with runs held by feedback."""
