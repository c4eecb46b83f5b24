"""Telling what an address leads to: a page for people, a file, or an OAI-PMH request."""

import re

from nestor import Description

_WEB = re.compile(r"https?://[^\s/]+\S*", re.IGNORECASE)
_MEDIA = re.compile(r"https?://\S+\.(jpe?g|jp2|png|gif|tiff?|pdf|mp[34]|wav|mov|webm)(\?\S*)?$", re.IGNORECASE)
_OAI_REQUEST = re.compile(r"[?&;]verb=")


def media_url(text: str) -> str | None:
    """The address of an image, document or recording with which this text ends."""
    match = _MEDIA.search(text) if "://" in text[:200] and len(text) < 2000 else None
    return match[0] if match else None


def is_page(url: str) -> bool:
    return bool(_WEB.fullmatch(url)) and not media_url(url) and not _OAI_REQUEST.search(url)


def offer_source(description: Description, url: str) -> bool:
    """Make this the record's own page, if it is a page and the record has none yet. Offer the surest first."""
    if is_taken := "source_url" not in description and is_page(url):
        description["source_url"] = url
    return is_taken
