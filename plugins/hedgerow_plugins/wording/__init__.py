"""Text for the terminal and the notebook: summaries, advice and progress."""
