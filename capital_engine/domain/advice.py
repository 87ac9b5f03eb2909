"""Parts of the commands that messages tell people to run."""

import shlex


def entity_flag(entity: str | None) -> str:
    """What a command needs at its end to be of that company, and nothing for the group."""
    return f" --entity {shlex.quote(entity)}" if entity else ""
