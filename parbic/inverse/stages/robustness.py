"""The name under which the tables import `Etched`."""

from parbic.inverse.outcome import Etched

__all__ = ["Etched"]
