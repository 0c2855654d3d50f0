"""Python's garbage collector, tuned for a process that is rollsim's own. A user's process is left as it is."""

import atexit
import gc

_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def collect_seldom() -> None:
    """The imports leave many objects that live to the end. By default they are walked often, and again on exit."""
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
