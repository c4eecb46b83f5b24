"""What the stages are told: a provider's options, the structures that it may have, and the fixed limits."""
