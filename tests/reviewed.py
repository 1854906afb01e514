"""Looks into a console, or into a model that has no window around it."""

from isofield.widgets.banner import Banner


def cardiac_exam(console):
    """That under review, or None while there is no result."""
    result = console.model.exam.result
    return result and result.exam


def banner_of(model):
    """Shows the model's messages as the window's banner does."""
    banner = Banner()
    model.messages.said.connect(
        lambda said: banner.say(
            said.topic, said.level, said.text, *said.choices, lasting=said.lasting
        )
    )
    model.messages.withdrawn.connect(banner.withdraw)
    return banner
