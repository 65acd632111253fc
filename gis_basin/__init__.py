"""From the survey of a sedimentary basin to a 3D velocity model and amplification maps.

The public names are those in `__init__.pyi`, and each is imported when first used. The
subpackages are internal.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
