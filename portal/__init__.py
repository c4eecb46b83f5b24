"""The public face: web pages, the JSON API, OAI-PMH, linked data and annotations."""
