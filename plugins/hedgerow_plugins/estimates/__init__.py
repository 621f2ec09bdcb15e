"""A design's totals and unmet demand by scenario, and what those say of the distribution."""
