"""Exporting a subtree as EAD or as OAI-ORE."""
