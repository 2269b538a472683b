"""GNU Radio blocks: the nodes, the emulated radio and air, and recordings."""

from twrc.runtime.dependencies import require_gnuradio

require_gnuradio()
