"""A file for each part of the page, in order.

They are `verdicts`, `building`, `certainty`, `reasons`, `rivals` with its `differences`, and `scenarios`.
"""
