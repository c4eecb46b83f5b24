"""From providers to linked trees: the OAI-PMH client, metadata formats, rebuilding context, the store."""
