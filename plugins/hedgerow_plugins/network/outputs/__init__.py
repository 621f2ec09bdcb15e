"""What is written of a network: the figures of a design, its tables, and the command `generate`."""
