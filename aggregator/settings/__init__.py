"""nestor.toml and the environment. Reading them touches no network and no database."""

from aggregator.settings.file import FILE_NAME, add_provider, home, load, reload_providers, remove_provider
from aggregator.settings.model import ProviderSettings, Settings, is_valid_name, validate_provider

__all__ = [
    "FILE_NAME",
    "ProviderSettings",
    "Settings",
    "add_provider",
    "home",
    "is_valid_name",
    "load",
    "reload_providers",
    "remove_provider",
    "validate_provider",
]
