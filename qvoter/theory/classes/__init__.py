"""The theories for several classes of node: types, blocks, and each type in each block."""
