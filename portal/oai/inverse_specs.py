"""setSpecs, from the path of node ids that leads from a root down to a division.

In NS-M that path is the setSpec. In INS-M a setSpec begins with a leaf division's id and goes up from there. Ids
do not depend on siblings, so a new sibling changes no setSpec.
"""

# A division near the root has many setSpecs, so ancestors' ids are cut to this length. The leaf's id keeps them unique.
_STEP = 6


def inverse_name(leaf_path: str, depth: int) -> str:
    """The INS-M setSpec that leads from a leaf division up to its ancestor (or itself) whose path has `depth` ids."""
    ids = leaf_path.split(":")
    return ":".join([ids[-1], *(each[-_STEP:] for each in reversed(ids[depth - 1 : -1]))])


def depth_of(path: str) -> int:
    return path.count(":") + 1
