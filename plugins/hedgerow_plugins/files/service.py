"""What the core's functions call to read and to write."""

from hedgerow_plugins.files.flags import read_as_flagged
from hedgerow_plugins.files.readers import read_problem
from hedgerow_plugins.files.reopening import as_read
from hedgerow_plugins.files.writers import write_with

__all__ = ["as_read", "read_as_flagged", "read_problem", "write_with"]
