"""What is marked `audience="internal"`, with all that it holds, is not for publication."""

from harvester.xml.parsing import Element, local_name


def is_internal(element: Element) -> bool:
    audience = element.get("audience")
    return audience is not None and audience.strip().lower() == "internal"


def strip(element: Element) -> list[str]:
    """Remove the internal elements below this one, keep the text that follows each, and give their names."""
    removed = []
    stack = [element]
    while stack:
        parent = stack.pop()
        previous = None
        for each in list(parent):
            if not local_name(each.tag) or not is_internal(each):
                previous = each
                stack.append(each)
                continue
            if each.tail and previous is None:
                parent.text = (parent.text or "") + each.tail
            elif each.tail and previous is not None:
                previous.tail = (previous.tail or "") + each.tail
            parent.remove(each)
            removed.append(local_name(each.tag))
    return removed
