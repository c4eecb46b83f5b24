"""The papers' definitions, written literally and slowly, as the oracle. And trees to try them on."""

from itertools import product

from hypothesis import strategies as st

from nestor import Hierarchy


def is_nested(sets):
    whole = frozenset().union(*sets)
    return whole in sets and all(not h & k or h <= k or k <= h for h, k in product(sets, repeat=2))


def is_inverse_nested(sets):
    has_common_subset = any(all(b <= k for k in sets) for b in sets)
    return has_common_subset and all(
        m & k == h & m or h <= m or m <= h for h, k, m in product(sets, repeat=3) if h <= k and m != k
    )


def is_closed_under_intersection(sets):
    return all(h & k in sets for h, k in product(sets, repeat=2))


def direct_subsets(h, sets):
    return [k for k in sets if k < h and not any(k < m < h for m in sets)]


def literal_zeta(h, sets):
    return frozenset().union(*(m.difference(*direct_subsets(m, sets)) for m in sets if h <= m))


def literal_xi(h, sets):
    return frozenset().union(*(m for m in sets if h <= m)).difference(*direct_subsets(h, sets))


@st.composite
def trees(draw, *, forest=False):
    parents = {0: None}
    for node in range(1, draw(st.integers(1, 14))):
        parent = draw(st.integers(-1 if forest else 0, node - 1))
        parents[node] = None if parent < 0 else parent
    return Hierarchy(parents)


@st.composite
def archives(draw, *, fewest=1):
    tree = draw(trees())
    return tree, {node: {(node, n) for n in range(draw(st.integers(fewest, 3)))} for node in tree}


collections = st.lists(st.frozensets(st.sampled_from("abcd")), min_size=1, max_size=5, unique=True)
