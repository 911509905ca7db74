"""The a posteriori error estimate of a steady solution."""

from femheat.fem.estimate.estimator import Estimate, estimate

__all__ = ["Estimate", "estimate"]
