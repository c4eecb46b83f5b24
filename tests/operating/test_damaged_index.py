"""`check` finds a damaged index, and `index` mends it."""

import httpx
import pytest

DAMAGES = {
    "missing": lambda path, data: path.unlink(),
    "emptied": lambda path, data: path.write_bytes(b""),
    "truncated": lambda path, data: path.write_bytes(data[: len(data) // 2]),
    "zeroed": lambda path, data: path.write_bytes(bytes(len(data) // 2) + data[len(data) // 2 :]),
    "one bit": lambda path, data: path.write_bytes(data[:9] + bytes([data[9] ^ 1]) + data[10:]),
}
FILES = ["*/*.idx", "*/*.pos", "*/*.term", "*/*.store", "*/*.fast", "*/*.fieldnorm", "*/*.del"]
FILES += ["*/meta.json", "*/.managed.json", "current.json"]


def assert_found_and_mended(home, total):
    outcome = home.run("check")
    assert (outcome.status, "index" in outcome.out) == (1, True), outcome
    assert "up to date" not in home.ok("index").out
    home.ok("check")
    assert home.search("record")["total"] == total


@pytest.mark.parametrize("damage", DAMAGES)
def test_each_file_of_the_embedded_index(home, served, damage):
    home.harvest()
    for n, pattern in enumerate(FILES):
        served.delete(f"oai:test:{n}")
        served.fill(1, first=100 + n)
        home.harvest()
        path = max((home.folder / "index").glob(pattern), key=lambda each: each.stat().st_size)
        DAMAGES[damage](path, path.read_bytes())
        assert_found_and_mended(home, 12)


def test_a_harvest_does_not_add_to_a_damaged_index(home, served):
    home.harvest()
    [path] = (home.folder / "index").glob("*/*.idx")
    DAMAGES["one bit"](path, path.read_bytes())
    assert "nestor index" in home.run("search", "record").err
    served.fill(1, first=12)
    assert home.harvest()["indexed"] == 13
    home.ok("check")


@pytest.mark.parametrize("damage", ["deleted", "swapped", "overwritten", "closed"])
def test_elasticsearch(make_home, provider, damage):
    home = make_home("elasticsearch").configure(source=provider.fill(12))
    home.harvest()
    victim, url = (
        home.dump()[3]["id"],
        "{NESTOR_ELASTICSEARCH_URL}/{NESTOR_ELASTICSEARCH_INDEX}".format(**home.variables),
    )
    with httpx.Client(base_url=url, trust_env=False, timeout=60) as index:
        if damage in ("deleted", "swapped"):
            index.delete(f"/_doc/{victim}?refresh=true").raise_for_status()
        if damage == "swapped":
            index.put("/_doc/x?refresh=true", json={"search": {"id": "x", "digest": 1}}).raise_for_status()
        if damage == "overwritten":
            index.post(f"/_update/{victim}?refresh=true", json={"doc": {"title": "Other"}}).raise_for_status()
        if damage == "closed":
            index.post("/_close").raise_for_status()
    assert_found_and_mended(home, 12)
