"""What wind, solar and storage would have earned, deciding each day on what was known then.

`__init__.pyi` lists the public names. Each is imported on first use, so that the command line starts quickly.
"""

import sys
from importlib import import_module

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

if sys.modules.get("gymnasium"):  # Its user expects an import to register the environment.
    import_module("rollsim.env")
