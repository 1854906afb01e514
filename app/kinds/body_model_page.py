"""The base of whatever joins one page of the Body model panel to the console's model."""

from ...analysis.conductors.choice import ConductorChoice
from .controller import Controller


class BodyModelPage(Controller):
    """One way to choose a conductor. It has a `title` and a `panel`, and no `dock`.

    It calls `model.conductor.choose`. It is closed when the source or the patient changes, and
    must then cancel its jobs, whose results would be of another body.
    """

    def made(self, choice: ConductorChoice) -> bool:
        """Whether that is one of this page's choices. The first page to say so is turned to."""
        return False

    def show_choice(self, choice: ConductorChoice) -> None:
        """One that it `made` has come into use."""

    def trust(self, choice: ConductorChoice) -> str:
        """A sentence on how far sources can be trusted in a choice that it `made`."""
        return ""
