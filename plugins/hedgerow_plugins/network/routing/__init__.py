"""Routing along paths for a given design, the cuts that follow from it, and a first design."""
