"""The former name of `numbering`."""

from parbic.periodic.layered.numbering import Numbering as Skeleton

__all__ = ["Skeleton"]
