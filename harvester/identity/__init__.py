"""Deciding which node of an old tree is which of a new one, so that it keeps its id. Nothing here does I/O.

What a record says decides: its title, dates and notes, and what lies below it. Its place, a running `id`, its folder
number and its reference code change whenever an archivist inserts a folder and renumbers the rest. So these weak
signs only choose among records that say the same or nearly so. In doubt two records are not paired.
"""
