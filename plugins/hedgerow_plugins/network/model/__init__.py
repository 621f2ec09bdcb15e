"""A network's variables and rows: its graph, its first stage and its flows."""
