"""What a sample estimates, and how well: arrays in, arrays out."""
