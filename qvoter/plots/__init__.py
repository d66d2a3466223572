"""Figures. Each function draws data that was computed elsewhere."""
