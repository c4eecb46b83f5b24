"""Giving a subtree back: as EAD, and as OAI-ORE."""
