import threading

import numpy as np
import pytest

import quakescore as qs
from quakescore.errors import InputError, ServiceError
from support import fdsn_service, serving

WINDOW = {"start": "2020-01-01", "end": "2020-01-02"}


def events(count, seconds):
    """Events on whole seconds, so that many fall on the ends of the halved windows."""
    times = np.datetime64("2020-01-01", "s") + np.sort(
        np.random.default_rng(1).integers(0, seconds, count)
    )
    return qs.Catalog(
        lon=np.arange(count) % 90,
        lat=np.zeros(count),
        magnitude=np.full(count, 5),
        depth=np.ones(count),
        time=times,
        id=np.arange(count),
    )


@pytest.mark.parametrize(("count", "limit"), [(45_000, 20_000), (2000, 60)])
def test_no_event_is_lost_or_doubled_past_the_limit(count, limit):
    truth = events(count, 300)
    with serving(fdsn_service(truth, limit)) as (url, requests):
        fetched = qs.fdsn.fetch(url, start="2020-01-01T00:00:00.5", end="2020-01-01T00:04:59")
    wanted = truth.select(start="2020-01-01T00:00:01", end="2020-01-01T00:04:59")
    assert sorted(fetched.id) == sorted(wanted.id)
    np.testing.assert_array_equal(fetched.time, wanted.time)
    assert len(requests) > 3


def test_query():
    with serving(fdsn_service(events(90, 10))) as (url, requests):
        for base in ("", "/", "/fdsnws/event/1", "/fdsnws/event/1/query"):
            found = qs.fdsn.fetch(
                url + base,
                **WINDOW,
                min_magnitude=4.95,
                region=qs.RegularGrid.from_origins([(3, 0), (7, 0)], 1),
            )
            assert sorted(found.lon) == [3, 7]
    assert {(r["path"], r["minmagnitude"], r["maxlongitude"]) for r in requests} == {
        ("/fdsnws/event/1/query", "4.95", "8.0")
    }


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("usgs_comcat.geojson", 125),
        ("usgs_comcat_empty.geojson", 0),
        ("ingv_bsi.geojson", 1),
        ("geonet.geojson", 1),
        ("iris_gcmt_fdsn.txt", 2),
        ("quakeml_usgs.xml", 2),
    ],
)
def test_recorded_replies(shared, name, count):
    with serving(lambda _: (200, (shared / "formats" / name).read_bytes())) as (url, _):
        assert len(qs.fdsn.fetch(url, start="2000", end="2030")) == count


@pytest.mark.parametrize("status", [200, 204])
def test_no_events(status):
    with serving(lambda _: (status, b"")) as (url, _):
        assert len(qs.fdsn.fetch(url, **WINDOW)) == 0


def test_retries_with_back_off(monkeypatch):
    waits, service = [], fdsn_service(events(3, 10))
    monkeypatch.setattr("quakescore.fdsn.time.sleep", waits.append)
    faults = [
        (503, b""),
        (503, b""),
        (429, b"", {"Retry-After": 7}),
        (200, b"#EventID|", {"Content-Length": 999}),
    ]
    with serving(lambda query: faults.pop(0) if faults else service(query)) as (url, _):
        assert len(qs.fdsn.fetch(url, **WINDOW)) == 3
    assert waits == [1, 2, 7, 8]


@pytest.mark.parametrize(
    ("reply", "message", "asked"),
    [
        ((503, b"busy"), "503 busy", 3),
        ((400, b"bad minmag"), "400 bad minmag", 1),
        ((200, b"<html>"), "not a whole catalog", 1),
        ((413, b""), "even the second", 17),
    ],
)
def test_failures(reply, message, asked):
    with serving(lambda _: reply) as (url, requests), pytest.raises(ServiceError, match=message):
        qs.fdsn.fetch(url, **WINDOW, retries=2, backoff=0)
    assert len(requests) == asked


def test_time_out_and_bad_service():
    release = threading.Event()
    with serving(lambda _: (release.wait(30), (204, b""))[1]) as (url, _):
        with pytest.raises(ServiceError, match="timed out"):
            qs.fdsn.fetch(url, **WINDOW, timeout=0.05, retries=0)
        release.set()
    with pytest.raises(InputError, match="http"):
        qs.fdsn.fetch("nowhere", **WINDOW)
