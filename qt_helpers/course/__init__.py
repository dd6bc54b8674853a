"""What the chapters use to check results and answers, and their explorers."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, ["explorers"])
