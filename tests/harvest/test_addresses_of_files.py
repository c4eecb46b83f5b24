"""Finding aids at a plain address, and static repositories there or on disk."""

import gzip

import pytest

from tests.harvest.test_packed_files import BOTH, MILL, PATHS, harvest, tarred, zipped
from tests.support.home import counts
from tests.support.provider import OAI, Reply, dc


def serve(provider, data, **headers):
    """As a web server does, whatever the query."""

    def fault(asked):
        known = asked.headers["If-None-Match"] or asked.headers["If-Modified-Since"]
        return Reply(status=304) if known in headers.values() else Reply(data, headers=headers)

    provider.fault = fault
    provider.requests.clear()


def static(**titles):
    def listed(prefix):
        records = (
            f"<o:record><o:header><o:identifier>oai:s:{name}</o:identifier><o:datestamp>2001-01-01</o:datestamp>"
            f"</o:header><o:metadata>{dc(title if prefix == 'oai_dc' else 'Other')}</o:metadata></o:record>"
            for name, title in titles.items()
        )
        return f'<ListRecords metadataPrefix="{prefix}">{"".join(records)}</ListRecords>'

    prefixes = ("other", "oai_dc")
    formats = "".join(
        f"<o:metadataFormat><o:metadataPrefix>{p}</o:metadataPrefix></o:metadataFormat>" for p in prefixes
    )
    return (
        f'<Repository xmlns="{OAI}static-repository" xmlns:o="{OAI}">'
        "<Identify><o:repositoryName>Small museum</o:repositoryName></Identify>"
        f"<ListMetadataFormats>{formats}</ListMetadataFormats>{''.join(map(listed, prefixes))}</Repository>"
    ).encode()


@pytest.mark.parametrize(
    ("path", "data", "paths"),
    [
        ("/mill.xml", MILL.encode("utf-16"), PATHS[:2]),
        ("/get?identifier=7", zipped(BOTH), PATHS),
        ("/all.tgz", gzip.compress(tarred(BOTH)), PATHS),
    ],
    ids=["EAD", "zip", "tar"],
)
def test_a_file_is_added_and_harvested_by_its_address(home, provider, path, data, paths):
    provider.fault = lambda asked: Reply(data) if asked.query == path.partition("?")[2] else Reply(status=400)
    home.ok("add", "p", provider.url + path)
    home.harvest()
    assert (home.paths(), home.status()["state"]) == (paths, "ok")


@pytest.mark.parametrize(
    ("headers", "is_skipped"),
    [
        ({"ETag": '"1"'}, True),
        ({"Last-Modified": "Wed, 01 Jan 2020 12:00:00 GMT", "Date": "Wed, 01 Jan 2020 13:00:00 GMT"}, True),
        ({"Last-Modified": "Wed, 01 Jan 2020 12:00:00 GMT", "Date": "Wed, 01 Jan 2020 12:00:00 GMT"}, False),
    ],
)
def test_a_file_that_is_said_to_be_unchanged_is_fetched_only_by_a_full_run(home, provider, headers, is_skipped):
    serve(provider, MILL.encode(), **headers)
    harvest(home.configure(source=provider))
    serve(provider, MILL.replace("Wages", "Rents").encode(), **headers)
    assert counts(harvest(home)) == {"unchanged" if is_skipped else "changed": 1}
    assert len(provider.requests) == 1
    harvest(home, "--full")
    assert ("Mill", "Rents") in home.paths()


@pytest.mark.parametrize(
    "reply",
    [Reply(b"<html>Moved</html>"), Reply(status=404), Reply(zipped(BOTH), cut_at=99), Reply(zipped(BOTH)[:-30])],
    ids=["HTML", "404", "cut off", "damaged"],
)
def test_a_bad_download_deletes_nothing_and_fails_every_time(home, provider, reply):
    serve(provider, zipped(BOTH), ETag='"1"')
    harvest(home.configure(source=f"{provider.url}/all.zip", retries=0))
    reply.headers["ETag"] = '"2"'
    provider.fault = lambda asked: Reply(status=304) if asked.headers["If-None-Match"] == '"2"' else reply
    for _ in range(2):
        harvest(home, status=1)
    assert home.paths() == PATHS


def test_a_repository_may_have_the_address_of_a_file(home, served):
    assert harvest(home.configure(source=f"{served.url}/gateway/museum.xml"))["added"] == 12
    harvest(home)
    assert len(served.asked(None)) == 1


@pytest.mark.parametrize("is_on_disk", [True, False])
def test_a_static_repository_is_compared_whole_on_every_run(home, provider, tmp_path, is_on_disk):
    def publish(data):
        (tmp_path / "museum.xml").write_bytes(data)
        serve(provider, data)

    publish(static(a="Anchor", b="Bell", c="Chart"))
    assert "Small museum" in home.ok("add", "p", tmp_path / "museum.xml" if is_on_disk else provider.url).out
    harvest(home)
    publish(static(a="Anchor", b="Buoy")[:-20])
    assert "not well-formed" in harvest(home, status=1)["errors"][0]
    publish(static(a="Anchor", b="Buoy"))
    assert counts(home.harvest()) == {"changed": 1, "deleted": 1, "unchanged": 1}
    assert (home.titles(), home.status()["state"]) == ({"oai:s:a": "Anchor", "oai:s:b": "Buoy"}, "ok")


def test_a_static_repository_of_many_pages_has_the_deletion_guard(home, tmp_path):
    (tmp_path / "museum.gz").write_bytes(gzip.compress(static(**{f"n{n}": "Coin" for n in range(501)})))
    assert harvest(home.configure(source=tmp_path / "museum.gz"))["added"] == 501
    (tmp_path / "museum.gz").write_bytes(static())
    assert "501 of 501" in harvest(home, status=1)["errors"][0]
