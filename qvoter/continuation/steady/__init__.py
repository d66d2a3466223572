"""The steady states of one theory: finding them, their stability, and checks of their number."""
