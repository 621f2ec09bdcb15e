"""Fixing rules."""
