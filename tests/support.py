"""Small cases, and slow NumPy twins of the kernel that share no code with it."""

import http.server
import threading
import urllib.parse
from contextlib import contextmanager

import numpy as np
from scipy import stats

import quakescore as qs

RELM_MAGNITUDES = np.arange(4.95, 9, 0.1)
LANDERS = {"start": "1992-06-28T11:57:35", "end": "1992-07-28T11:57:35"}
# A correct sampler fails one goodness-of-fit test at this level once in ten thousand seeds.
LEVEL = 1e-4


def row_grid(cells):
    """Cells of equal area along the equator."""
    spacing = 1.0 if cells <= 360 else 1e-4
    return qs.RegularGrid.from_origins(np.c_[np.arange(cells) * spacing, np.zeros(cells)], spacing)


def forecast_of(rates, **options):
    rates = np.asarray(rates, float).reshape(len(rates), -1)
    return qs.GriddedForecast(
        rates, row_grid(len(rates)), 5 + np.arange(rates.shape[1]) / 10, **options
    )


def catalog_of(forecast, counts, **columns):
    """A catalog with the given number of events in the middle of each bin."""
    counts = np.asarray(counts, int).reshape(len(forecast.grid), -1)
    cells, sizes = np.unravel_index(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape)
    lon, lat = forecast.grid.centers[cells].T
    return qs.Catalog(lon=lon, lat=lat, magnitude=forecast.magnitudes[sizes] + 0.05, **columns)


def twin_likelihoods(rates, events, count, seed):
    """Joint log-likelihoods of catalogs of `events` events, or of a Poisson count if None."""
    random, rates = np.random.default_rng(seed), np.ravel(rates)
    sizes = random.poisson(rates.sum(), count) if events is None else np.full(count, events)
    bins = random.choice(len(rates), sizes.sum(), p=rates / rates.sum())
    keys, repeats = np.unique(
        np.repeat(np.arange(count), sizes) * len(rates) + bins, return_counts=True
    )
    owners, active = np.divmod(keys, len(rates))
    terms = stats.poisson.logpmf(repeats, rates[active]) + rates[active]
    return np.bincount(owners, terms, count) - rates.sum()


def assert_same_distribution(ours, theirs):
    assert stats.ks_2samp(np.round(ours, 6), np.round(theirs, 6), method="asymp").pvalue > LEVEL


def assert_counts_fit(counts, chances):
    """Pearson's test, with the rare outcomes pooled."""
    expected = np.ravel(chances) / np.sum(chances) * np.sum(counts)
    counts, rare = np.ravel(counts), expected < 10
    assert not counts[expected == 0].any()
    pooled = [(counts[rare].sum(), expected[rare].sum())] if expected[rare].sum() > 0 else []
    observed, expected = np.array([*zip(counts[~rare], expected[~rare], strict=True), *pooled]).T
    assert len(observed) == 1 or stats.chisquare(observed, expected).pvalue > LEVEL


def assert_share(found, expected, *samples):
    """`found` is within 4.5 standard errors of a share that is itself from the later `samples`."""
    variance = max(expected * (1 - expected), 1 / min(samples)) * sum(1 / n for n in samples)
    assert abs(found - expected) <= 4.5 * variance**0.5


@contextmanager
def serving(answer):
    """A loopback server whose `answer(query)` gives (status, body) or (status, body, headers)."""
    requests = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            url = urllib.parse.urlsplit(self.path)
            requests.append({"path": url.path, **dict(urllib.parse.parse_qsl(url.query))})
            status, body, *headers = answer(requests[-1])
            self.send_response(status)
            for name, value in (
                {"Content-Length": len(body)} | (headers[0] if headers else {})
            ).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *args):
            pass

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.handle_error = lambda *args: None
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}", requests
        finally:
            server.shutdown()


def fdsn_service(catalog, limit=20_000):
    """Answers as USGS does: both ends included, newest first, 204 for none and 400 for too many."""

    def answer(query):
        keep = (catalog.time >= np.datetime64(query["starttime"])) & (
            catalog.time <= np.datetime64(query["endtime"])
        )
        for name, column in {
            "magnitude": "magnitude",
            "latitude": "lat",
            "longitude": "lon",
            "depth": "depth",
        }.items():
            keep &= catalog[column] >= float(query.get(f"min{name}", "-inf"))
            keep &= catalog[column] <= float(query.get(f"max{name}", "inf"))
        if keep.sum() > limit:
            return (
                400,
                (
                    "Error 400: Bad Request\n\n"
                    f"{keep.sum()} matching events exceeds search limit of {limit}."
                ).encode(),
            )
        found = catalog[keep][::-1]
        rows = zip(
            found.id, found.time, found.lat, found.lon, found.depth, found.magnitude, strict=True
        )
        text = "#EventID|Time|Latitude|Longitude|Depth/km|Magnitude\n" + "".join(
            "|".join(map(str, row)) + "\n" for row in rows
        )
        return (200, text.encode()) if keep.any() else (204, b"")

    return answer
