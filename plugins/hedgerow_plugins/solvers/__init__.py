"""Subproblem solvers."""
