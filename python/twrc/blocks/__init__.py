"""GNU Radio blocks: thin adapters from streams, tags and messages to `phy` and `theory`."""

from twrc.dependencies import require_gnuradio

require_gnuradio()
