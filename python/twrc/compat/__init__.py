"""The blocks for wiring terminals, uplink, relay and downlink by hand.

They know that one topology, and pass its channel and design along in tags. `twrc.simulate` and the
Network block use none of them, but build a `System` from the blocks of `twrc.blocks.slots`.
"""

import twrc.blocks  # noqa: F401  It finds GNU Radio, or else says how to install it.
