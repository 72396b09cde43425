"""How fast the overview answers with a hundred sites.

    python -m benchmarks.operations.overview SITE WORKSPACE

The site must have stored forecasts. Its folder is copied a hundred times into a temporary
workspace, which another process serves.
"""

import multiprocessing
import shutil
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import httpx
import numpy as np
import psutil

from fahsai.forecasting.overview.app import create_app
from fahsai.forecasting.site import Site, load_site
from fahsai.forecasting.storage.workspace import Workspace
from fahsai.servers.overview import serving
from fahsai.servers.ports import HOST, claim_port

SITES, REQUESTS, TICK_SECONDS = 100, 100, 20
ROUTES = (
    "/api/sites",
    "/api/sites/{}/forecast",
    "/api/health",
    "/",
    "/sites/{}",
    "/sites/{}/charts",
)


def serve(workspace: Workspace, sites: list[Site], port: int) -> None:
    with serving(create_app(workspace, sites), port):
        threading.Event().wait()


def measure(
    client: httpx.Client,
    server: psutil.Process,
    route: str,
    before: Callable[[int], None],
    title: str,
) -> None:
    """Ask once about each site, and print the times [ms]."""
    times, cpu = [], sum(server.cpu_times()[:2])
    for number in range(REQUESTS):
        before(number)
        started = time.perf_counter()
        client.get(route.format(f"site-{number % SITES}")).raise_for_status()
        times.append(1000 * (time.perf_counter() - started))
    cpu = 1000 * (sum(server.cpu_times()[:2]) - cpu) / REQUESTS
    median, slow, slowest = np.percentile(times, [50, 95, 100])
    print(f"{title:32} {median:7.1f} {slow:7.1f} {slowest:7.1f} {cpu:11.1f}")


def main(site_file: str, source: str, scratch: str) -> None:
    site, workspace, port = load_site(site_file), Workspace.open(scratch), claim_port()
    sites = [site.model_copy(update={"name": f"site-{number}"}) for number in range(SITES)]
    original, unread = (
        Workspace.open(source).folder(site).path,
        ("cache", "live", "models", "backtest.*"),
    )
    for copy in sites:
        shutil.copytree(
            original, workspace.folder(copy).path, ignore=shutil.ignore_patterns(*unread)
        )

    def new_forecast(number: int) -> None:
        (workspace.folder(sites[number % SITES]).path / "latest.csv").touch()
        time.sleep(TICK_SECONDS / SITES)

    process = multiprocessing.Process(target=serve, args=(workspace, sites, port))
    process.start()
    try:
        with httpx.Client(base_url=f"http://{HOST}:{port}", trust_env=False, timeout=60) as client:
            while process.is_alive():
                with suppress(httpx.ConnectError):
                    client.get("/api/health")
                    break
                time.sleep(0.2)
            server = psutil.Process(process.pid)
            print(f"{'ms':32} {'median':>7} {'95 %':>7} {'most':>7} {'server CPU':>11}")
            for route in ROUTES:
                measure(client, server, route, lambda _: None, route.format("NAME"))
            measure(client, server, "/api/sites", new_forecast, "/api/sites, while all change")
            print(f"Memory: {server.memory_info().rss / 1e6:.0f} MB")
    finally:
        process.terminate()
        process.join()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], sys.argv[2], folder)
