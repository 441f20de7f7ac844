"""What the side panel says of sign-off and settling."""

from capviewer.gui.session import Session


def scorers_step(session: Session) -> str:
    """What to do next, where that differs from an ordinary review. `{name}` is an action's key."""
    review = session.review
    if review.signed_off:
        return "Signed off. {export} exports it, {report} makes the report."
    return ""
