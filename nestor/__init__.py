"""The NESTOR model: records, hierarchies, the two set models and their setSpec codecs. No I/O."""

from nestor import insm, nsm
from nestor.dates import read_date
from nestor.errors import ModelError, NestorError
from nestor.families import Family, InverseNestedSets, NestedSets, xi, zeta
from nestor.hierarchy import Hierarchy
from nestor.record import Ancestor, Description, Node

__all__ = [
    "Ancestor",
    "Description",
    "Family",
    "Hierarchy",
    "InverseNestedSets",
    "ModelError",
    "NestedSets",
    "NestorError",
    "Node",
    "insm",
    "nsm",
    "read_date",
    "xi",
    "zeta",
]
