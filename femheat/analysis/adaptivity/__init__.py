"""Choosing the mesh: by an error estimate for steady problems, and by rules in time."""
