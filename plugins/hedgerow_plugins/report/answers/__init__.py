"""A file for each of the report's questions, in order: `building`, `certainty`, `reasons`, `rivals`, `scenarios`."""
