"""Estimation from pilots, echo cancellation, and detection at a decoding relay."""
