"""The room that the window gives to its tool panels and bars."""

import pytest
from PySide6.QtWidgets import QToolBar

TOOLS = ("noise", "cleaning")


@pytest.fixture
def window(launch, qtbot):
    window = launch(ready=False).window
    window.setGeometry(0, 0, 1366, 768)
    qtbot.waitUntil(window.panels.traces.isVisible, timeout=30_000)
    qtbot.wait(50)
    return window


@pytest.mark.parametrize("names", [TOOLS, TOOLS[::-1]])
def test_tool_panels_from_the_menu_are_tabs_of_full_height(window, qtbot, names):
    first, second = (window.layouts.docks[name] for name in names)
    for dock in (first, second, first, first):
        dock.toggleViewAction().trigger()
        qtbot.wait(20)
        if not dock.isHidden():
            assert dock.width() >= 320
            assert dock.height() > 500 and not dock.visibleRegion().isEmpty()
    assert window.tabifiedDockWidgets(first) == [second]


@pytest.mark.parametrize("names", [TOOLS, TOOLS[::-1]])
def test_floating_tool_panels_do_not_cover_each_other(window, names):
    for name in names:
        window.layouts.bring_up(name)
    first, second = (window.layouts.docks[name].geometry() for name in names)
    assert not first.intersects(second) and window.geometry().contains(first | second)


def test_another_theme_leaves_the_bars_as_high_as_they_were(window, qtbot):
    window.transport.show()

    def heights():
        qtbot.wait(50)
        return [bar.sizeHint().height() for bar in window.findChildren(QToolBar)]

    before = heights()
    for theme in ("light", "dark"):
        window.set_theme(theme)
        assert heights() == before
