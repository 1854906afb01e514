"""What the map's components are called."""

from ...analysis.maps.frame import Component, MapFrame, Method
from ...analysis.sensors.array import Body

# In the menu, and as a symbol.
NAMES = {
    Component.NORMAL: ("Normal component (Bn)", "Bn"),
    Component.X: ("Bx, to the right on the map", "Bx"),
    Component.Y: ("By, to the head", "By"),
    Component.Z: ("Bz, out of the body", "Bz"),
    Component.RADIAL: ("Br, radial", "Br"),
    Component.THETA: ("Bθ, down from the vertex", "Bθ"),
    Component.PHI: ("Bφ, anticlockwise from above", "Bφ"),
    Component.MAGNITUDE: ("Magnitude", "|B|"),
    Component.GRADIENT: ("Planar gradient", "|∇Bn|"),
}


def title_of(frame: MapFrame, body: Body) -> tuple[str, ...]:
    """What the map shows and where it comes from, in ever fewer words."""
    view = f"from {body.facts.seen_from}"
    name, symbol = NAMES[frame.component]
    origin = {Method.AKIMA: "Akima", Method.MODEL: "model", Method.MEASURED: "measured"}
    how = "measured by gradiometers" if frame.gradiometers else origin[frame.method]
    if frame.component is Component.NORMAL:
        name = "Normal component"
    elif not frame.component.one_sided:
        name = symbol
    return f"{name}, {how}, {view}", f"{name}, {how}", f"{symbol}, {origin[frame.method]}"
