"""More than one pair of single antennas: several pairs, and terminals with several antennas."""
