"""Search in context: index documents, queries, and two engines behind one interface."""
