"""Finding aids in files: alone, in a folder, or packed."""

from harvester.harvesting.files.finding import FileSource as FileSource
from harvester.harvesting.files.former_names import find_files as find_files
from harvester.harvesting.files.former_names import read_file as read_file
from harvester.harvesting.files.run import harvest_files as harvest_files
from harvester.harvesting.files.run import sample_files as sample_files
