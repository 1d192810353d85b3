"""One module for each macro: its parameters, its checks on the frame, its result."""
