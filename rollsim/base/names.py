"""Names that rollsim makes up, where a user's names stand beside them."""

from collections.abc import Container


def free_name(name: str, taken: Container[str]) -> str:
    """Return the name, with as many underscores after it as make it differ from all that are taken."""
    while name in taken:
        name += "_"
    return name
