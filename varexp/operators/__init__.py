"""Differences, convolution, projections and convex functionals."""
