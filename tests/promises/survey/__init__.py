"""Finding out what some code offers, as lines for the kept list. `offered.survey` runs this on that code."""
