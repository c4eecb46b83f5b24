"""Giving a description its dates."""

from nestor import Description, read_date


def add_date(description: Description, text: str, normal: str | None = None, label: str | None = None) -> None:
    """`label` is the kind of date, where it is not simply that of the material: "bulk", for one."""
    if text or normal:
        date = read_date(text, normal)
        if label:
            date["label"] = label
        if date not in (dates := description.setdefault("dates", [])):
            dates.append(date)
