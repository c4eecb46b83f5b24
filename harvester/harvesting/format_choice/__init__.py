"""Choosing among a provider's metadata formats by what a sample of each holds."""
