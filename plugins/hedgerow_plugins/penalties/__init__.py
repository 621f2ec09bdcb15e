"""Penalty updates."""
