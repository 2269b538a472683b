"""A top block with roomy buffers, which also keeps Python blocks alive that are not twrc's."""

from typing import Any, TypeVar

from gnuradio import blocks, gr

from twrc.blocks.base import SyncBlock
from twrc.system.setup import Setup
from twrc.system.timeline import Run

Block = TypeVar("Block")
Stream = Any  # a block, or a pair of a block and a port
_PACED_ITEMS = 4096  # which is one page of bytes
_FEWEST_ITEMS, _ITEMS_OF_ALL_ANTENNAS, _MOST_FRAMES = 2**16, 2**22, 2**12


class Builder:
    """For a top block, or a hierarchical one."""

    connect: Any

    def __init__(self, buffer_items: int, period: int = 1) -> None:
        self._kept: list[Any] = []
        self._unread: dict[tuple[int, int], Any] = {}
        self._buffer_items, self._period = buffer_items, period

    def keep(self, *kept: Any) -> None:
        self._kept += kept

    def _take_in(self, block: Any, inputs: tuple[Stream, ...]) -> range:
        """Gives its output ports."""
        self.keep(block)
        for port, source in enumerate(inputs):
            self.connect(source, (block, port))
            giver, output = source if isinstance(source, tuple) else (source, 0)
            self._unread.pop((id(giver), output), None)
        outputs = range(max(block.output_signature().min_streams(), 0))
        self._unread |= {(id(block), port): block for port in outputs}
        return outputs

    def add(self, block: Block, *inputs: Stream, wider: int = 1) -> Block:
        """Take in `block`, with `inputs` on its ports. Its buffers hold `wider` times the usual."""
        added: Any = block
        # Each call of a Python block has a fixed cost, so long calls are much faster. The form
        # without a port would log a line to standard output.
        for port in self._take_in(block, inputs):
            added.set_min_output_buffer(port, wider * self._buffer_items)
            # Room for a piece of a frame would cost every block downstream one more call.
            if isinstance(block, SyncBlock) and added.output_multiple() == 1 < self._period:
                added.set_output_multiple(self._period)
        if not inputs:
            added.set_min_noutput_items(wider * self._buffer_items // 4)
        return block

    def add_paced(self, block: Block) -> Block:
        """A source of a byte a frame, which with the usual buffers would run far ahead."""
        for port in self._take_in(block, ()):
            block.set_max_output_buffer(port, _PACED_ITEMS)  # type: ignore[attr-defined]
        return block

    def end_unread_streams(self) -> None:
        """GNU Radio starts only once every output is connected."""
        for (_, port), block in list(self._unread.items()):
            size = block.output_signature().sizeof_stream_item(port)
            self.add(blocks.null_sink(size), (block, port))

    def run_of(self, setup: Setup, frames: range) -> Run:
        """With batches that fill half a buffer, so that one is computed while another is sent."""
        return Run(setup, frames, max(self._buffer_items // setup.frame.period // 2, 1))


class Graph(gr.top_block, Builder):
    def __init__(self, name: str, buffer_items: int, period: int = 1) -> None:
        gr.top_block.__init__(self, name)
        Builder.__init__(self, buffer_items, period)


def graph_for(setup: Setup, samples: int) -> Graph:
    """With buffers as large as the run and the memory allow."""
    routes = setup.routes
    antennas = [sum(routes.nodes[name].antennas for name in slot) for slot in routes.slots]
    received = sum(routes.nodes[name].antennas for names in routes.receivers for name in names)
    widest = max(*antennas, received // 2, 2 * len(routes.deliveries), 4)
    items = min(
        _ITEMS_OF_ALL_ANTENNAS // widest,
        _MOST_FRAMES * setup.frame.period,
        1 << samples.bit_length(),
    )
    return Graph("twrc link", max(items, _FEWEST_ITEMS), setup.frame.period)


def ports(block: Any, count: int) -> list[Stream]:
    return [(block, port) for port in range(count)]
