"""Sampling designs: arrays in, arrays out."""
