"""The number of this release. It has its own module so that every layer can import it."""

__version__ = "1.3.0"
