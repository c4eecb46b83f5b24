"""The harvester's configuration: a provider's options, the structures that it may have, and the fixed limits."""
