"""Blocks for the modulation "auto". They pass frames as `phy.adaptation.records` has them."""
