"""Scenario statistics."""
