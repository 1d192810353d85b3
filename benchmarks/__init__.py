"""Speed, memory and balance, measured beside the peers: `make bench`."""
