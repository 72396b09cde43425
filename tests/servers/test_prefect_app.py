"""Our Prefect server, asked by a client that never tries twice, as a browser does."""

import asyncio
import os
import sqlite3
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import closing
from pathlib import Path
from uuid import uuid4

import httpx
import pytest
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route

from fahsai.servers.prefect_app import RetryWhenBusy


def test_a_run_is_created_once_though_the_database_is_busy(prefect_server):
    database = Path(os.environ["PREFECT_HOME"]) / "prefect.db"
    with httpx.Client(base_url=prefect_server, timeout=120) as api:
        flow = api.post("/flows/", json={"name": f"busy-{uuid4()}"}).json()["id"]
        deployment = api.post("/deployments/", json={"name": "busy", "flow_id": flow}).json()["id"]
        with ThreadPoolExecutor() as pool, closing(sqlite3.connect(database, 60)) as writer:
            writer.execute("BEGIN IMMEDIATE")
            path = f"/deployments/{deployment}/create_flow_run"
            asked = pool.submit(api.post, path, json={"name": "by hand"})
            wait([asked], timeout=1)
            writer.rollback()
        assert asked.result().status_code == 201
        runs = api.post("/flow_runs/filter", json={"flows": {"id": {"any_": [flow]}}}).json()
    assert [run["name"] for run in runs] == ["by hand"]


def ask(statuses, seconds):
    """Post to an app that gives some statuses in turn. Returns the answer and the bodies it saw."""
    seen = []

    async def echo(request):
        seen.append(await request.body())
        return Response(seen[-1], statuses[min(len(seen), len(statuses)) - 1])

    async def pieces():
        yield b"one, "
        yield b"two"

    async def post():
        app = RetryWhenBusy(Starlette(routes=[Route("/", echo, methods=["POST"])]), seconds)
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app)) as client:
            return await client.post("http://127.0.0.1/", content=pieces())

    return asyncio.run(post()), seen


def test_each_try_gets_the_whole_body():
    answer, seen = ask([503, 503, 200], seconds=60)
    assert (answer.status_code, answer.content) == (200, b"one, two")
    assert seen == [b"one, two"] * 3


@pytest.mark.parametrize("status", [200, 409, 500])
def test_no_other_answer_is_tried_again(status):
    answer, seen = ask([status, 204], seconds=60)
    assert (answer.status_code, len(seen)) == (status, 1)


def test_a_server_that_stays_unavailable_says_so():
    answer, _ = ask([503], seconds=0.05)
    assert (answer.status_code, answer.content) == (503, b"one, two")
