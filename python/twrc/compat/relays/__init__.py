"""The relay that amplifies, with its two ways of knowing the channel, and the one that decodes."""
