"""The signal model: channels, powers, and what a relay matrix does with them."""
