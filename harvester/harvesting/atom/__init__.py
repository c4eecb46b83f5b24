"""Harvesting AtoM, whose list of records is not enough to follow it.

A fonds' EAD keeps its datestamp when a description below the top changes, a withdrawal leaves no trace, and EAD exists
only where the site has cached it. So each run lists the headers of all descriptions (`survey`), and then fetches each
fonds in which something differs (`fonds`): as EAD, or else as Dublin Core (`descriptions`) with its tree (`parents`).
"""

from harvester.harvesting.atom.run import harvest_atom

__all__ = ["harvest_atom"]
