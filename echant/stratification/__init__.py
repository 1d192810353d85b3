"""Univariate stratification: arrays in, arrays out."""
