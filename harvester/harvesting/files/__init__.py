"""Finding aids in files: alone, in a folder, or packed."""

from harvester.harvesting.files.finding import FileSource
from harvester.harvesting.files.run import harvest_files, sample_files

__all__ = ["FileSource", "harvest_files", "sample_files"]
