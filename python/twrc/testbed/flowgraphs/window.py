"""A terminal's live view, in a window of its own."""

import functools
import importlib
import os
import sys
from typing import Any

from twrc.blocks.displays.qt import BINDINGS
from twrc.errors import InputError
from twrc.flowgraphs.graph import Graph
from twrc.runtime.dependencies import require
from twrc.testbed.blocks.view import OfdmView

_SCREENS = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")


def check_screen() -> None:
    """Without one, Qt would abort the process."""
    if sys.platform == "linux" and not any(map(os.environ.get, _SCREENS)):
        raise InputError("--view needs a screen, and DISPLAY is not set: use `ssh -X`, or drop it")


@functools.cache
def _application() -> Any:
    require("gnuradio.qtgui", "--view", "PyQt5")  # which loads its own binding of Qt
    binding = next(name for name in BINDINGS if name in sys.modules)
    kind = importlib.import_module(f"{binding}.QtWidgets").QApplication
    return kind.instance() or kind([])


class Window:
    """The node goes on when it is closed. Call `refresh` often."""

    def __init__(self, graph: Graph, terminal: Any, title: str) -> None:
        self._application, view = _application(), OfdmView()
        graph.keep(view)
        graph.msg_connect(terminal, "monitor", view, "monitor")
        view.qwidget().setWindowTitle(title)
        view.qwidget().show()

    def refresh(self) -> None:
        self._application.processEvents()
