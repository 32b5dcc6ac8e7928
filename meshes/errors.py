"""The one failure of this package."""


class MeshError(ValueError):
    """The geometry cannot be used. The message gives the cause; the caller knows the file."""
