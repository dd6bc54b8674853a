"""`qt.explorers`: the explorers that the chapters show. Each call makes a new one.

They are listed in __init__.pyi and imported on first use, so that a chapter loads only its own.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
