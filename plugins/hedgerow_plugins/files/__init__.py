"""Choosing the reader or the writer for a path, reading designs, and reopening a saved result's input."""
