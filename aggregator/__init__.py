"""The application: the `Aggregator` class, settings, the pipeline's stages, the command line and Airflow's parts."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from aggregator.api import Aggregator

__all__ = ["Aggregator"]


def __getattr__(name: str) -> Any:
    """Import the class on first use: it needs SQLAlchemy, which `nestor --help` and the DAG parser do without."""
    if name != "Aggregator":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from aggregator.api import Aggregator

    return Aggregator
