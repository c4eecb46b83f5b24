"""Giving a description its digital objects."""

from nestor import Description
from nestor.record import DigitalObject


def add_object(description: Description, url: str, title: str = "", role: str = "") -> None:
    if url:
        link: DigitalObject = {"url": url}
        if title:
            link["title"] = title
        if role:
            link["role"] = role
        description.setdefault("digital_objects", []).append(link)
