"""Words that the report and the commands share."""


def count(how_many: int, thing: str) -> str:
    return f"{how_many} {thing}{'s' * (how_many != 1)}"
