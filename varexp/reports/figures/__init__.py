"""Figures from stored runs: curves, plots, profiles and image panels."""
