"""The testbed: OFDM bursts, the nodes that exchange them, and the emulated air between."""
