"""What a given design costs and does: its evaluation, the values of information, and the review for a report."""
