"""Approximate inverses for the linear step of the Douglas–Rachford solvers."""
