"""Solving on one mesh: steady states, harmonics and the adjoint."""
