"""Lets the operator choose an instrument. Nothing is looked for or connected to unasked."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QWidget

from ...analysis.errors import InputError
from ...analysis.sensors.profile import named_profiles
from ...devices.catalogue import host_and_port
from ...devices.lsl.discovery import FoundStream, find_streams
from ...devices.plugins import plugin_names
from ...storage.recording import OpenOptions
from ...widgets.setup.connect_dialog import FIELDTRIP, LSL, NIDAQ, ConnectDialog, Connection
from ..pool import AnalysisPool

_JOB = "streams"


def ask_source(
    parent: QWidget,
    pool: AnalysisPool,
    current: str,
    options: OpenOptions,
    chosen: Callable[[str, OpenOptions], object],
) -> QDialog:
    """Shows the dialog and returns at once. `chosen` gets what `make_source` takes."""
    plugins = plugin_names()
    initial = _connection(current, options, plugins)
    dialog = ConnectDialog(parent, plugins, list(named_profiles()), initial)

    def found(streams: list[FoundStream]) -> None:
        dialog.show_streams(
            [(s.name, f"{s.n_channels} ch · {s.sfreq:g} Hz · {s.host}") for s in streams]
        )

    def search() -> None:
        pool.submit(_JOB, find_streams, found, lambda error: dialog.end_search(str(error)), crashed)

    def crashed() -> None:
        dialog.end_search("The search failed. Type the stream's name instead.")

    def finished(result: int) -> None:
        pool.cancel(_JOB)
        if result == QDialog.DialogCode.Accepted:
            wanted = dialog.connection
            # A rate or a sensors file from the command line was meant for that source alone.
            kept = options if _source_name(wanted) == current else OpenOptions()
            chosen(_source_name(wanted), replace(kept, profile=wanted.profile, unit=wanted.unit))

    dialog.search_asked.connect(search)
    dialog.finished.connect(finished)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.open()
    return dialog


def _connection(name: str, options: OpenOptions, plugins: list[str]) -> Connection:
    kind, _, address = name.partition(":")
    if kind not in (NIDAQ, LSL, FIELDTRIP, *plugins):
        # The simulator's profile says nothing about a real instrument.
        return Connection()
    connection = Connection(kind, address, profile=options.profile, unit=options.unit)
    if kind == FIELDTRIP:
        with suppress(InputError):
            host, port = host_and_port(address)
            return replace(connection, address=host, port=port)
    return connection


def _source_name(connection: Connection) -> str:
    port = str(connection.port) if connection.kind == FIELDTRIP else ""
    return ":".join(filter(None, (connection.kind, connection.address, port)))
