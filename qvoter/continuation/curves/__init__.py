"""Following a curve of solutions, with no physics."""
