"""The waveform: OFDM symbols, the beacon, reports, blocks, and their places in a cycle."""
