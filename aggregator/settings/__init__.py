"""nestor.toml and the environment. Reading them touches no network and no database."""

from aggregator.settings.file import add_provider, home, load, remove_provider
from aggregator.settings.model import ProviderSettings, Settings, validate_provider

__all__ = [
    "ProviderSettings",
    "Settings",
    "add_provider",
    "home",
    "load",
    "remove_provider",
    "validate_provider",
]
