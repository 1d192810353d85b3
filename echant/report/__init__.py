"""Figures laid out for a reader: the HTML report, and the summary for the terminal and the log."""
