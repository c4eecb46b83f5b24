"""Annotations: accounts, threads, the W3C model and protocol, and searching them."""
