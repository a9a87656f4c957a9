"""The type of a path in the public API."""

import os

PathLike = str | os.PathLike[str]
