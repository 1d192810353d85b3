"""The Python functions: they check their arguments, then call the mathematics or the job runner."""
