"""GNU Radio blocks: thin adapters from streams, tags and messages to `phy` and `theory`."""

from twrc.runtime.dependencies import require_gnuradio
from twrc.runtime.home_folder import borrowed_home, has_home


def _choose_buffers() -> None:
    """GNU Radio saves its kind of buffer in the home at the first start, and fails if it cannot."""
    from gnuradio import blocks, gr

    top = gr.top_block()
    top.connect(blocks.vector_source_b([0]), blocks.null_sink(1))
    log, level = gr.logging(), gr.logging().default_level()
    set_level = getattr(log, "set_default_level", lambda level: None)  # 3.10.1 has none
    set_level(gr.log_levels.warn)  # it would report that nothing is saved there yet
    with borrowed_home():
        top.start()
    set_level(level)
    top.wait()


require_gnuradio()
if not has_home():
    _choose_buffers()
