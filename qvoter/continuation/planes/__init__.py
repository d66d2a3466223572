"""Special points against two parameters."""
