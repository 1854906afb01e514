"""The window, its steps, menus and layouts. It knows no kind of exam."""
