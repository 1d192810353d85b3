"""The SAS language subset: macro processor, DATA step, procedures."""
