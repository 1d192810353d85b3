"""From a YAML job or a SAS program to published tables and their record."""
