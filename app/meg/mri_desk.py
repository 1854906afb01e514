"""The patient's MRI in the exam under review."""

from PySide6.QtWidgets import QMenu

from ...widgets.meg.slices import SlicesView
from .open_exam import OpenExam


class MriDesk:
    def __init__(self, opened: OpenExam, slices: SlicesView) -> None:
        self.menu = QMenu("MRI", slices)
        self.description = ""
