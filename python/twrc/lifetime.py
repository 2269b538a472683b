"""Keeps helper processes from outliving their parent, even after kill -9."""

import os
import signal
import threading
import time


def end_with(parent: int) -> None:
    """Call it in the child. Ctrl-C is then the parent's to handle."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
