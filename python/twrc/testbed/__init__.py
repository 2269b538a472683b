"""S1, S2 and the relay as separate OFDM radios, layered inside as the link is."""
