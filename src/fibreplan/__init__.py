"""Plan the migration from copper to fibre."""

__version__ = "0.1.0"
