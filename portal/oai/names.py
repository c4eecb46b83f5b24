"""setSpecs, from the path of node ids that leads from a root down to a division.

In NS-M that path is the setSpec. In INS-M a name begins with a leaf division's id and climbs from there. Ids
do not depend on siblings, so neither do these.
"""

# Names near the root are many, so the steps up are short. The leaf's id alone tells names apart.
_STEP = 6


def inverse_name(leaf_path: str, depth: int) -> str:
    """The name that a leaf division gives to its ancestor, or itself, whose path has `depth` ids."""
    ids = leaf_path.split(":")
    return ":".join([ids[-1], *(each[-_STEP:] for each in reversed(ids[depth - 1 : -1]))])


def depth_of(path: str) -> int:
    return path.count(":") + 1
