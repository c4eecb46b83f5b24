"""The places where a provider may keep its hierarchy. docs/context.md describes each."""

from typing import Literal

Structure = Literal["auto", "nsm", "insm", "ead", "relations", "atom", "archivesspace", "dspace", "flat"]
