import pytest
from starlette.applications import Starlette
from starlette.responses import Response
from starlette.routing import Route, WebSocketRoute
from starlette.testclient import TestClient
from starlette.websockets import WebSocketDisconnect

from fahsai.servers.guard import Guard


@pytest.fixture
def client(monkeypatch):
    async def greet(socket):
        await socket.accept()
        await socket.send_text("hello")

    monkeypatch.setenv("FAHSAI_ALLOWED_HOSTS", "Solar.example.org, https://other.example.org:8443")
    routes = [Route("/", lambda request: Response()), WebSocketRoute("/", greet)]
    with TestClient(Guard(Starlette(routes=routes))) as client:
        yield client


def headers(host, origin):
    return {"host": host} | ({} if origin is None else {"origin": origin})


@pytest.mark.parametrize(
    ("host", "origin"),
    [
        ("127.0.0.1:4200", None),
        ("127.0.0.1:4200", "http://127.0.0.1:4200"),
        ("127.0.0.1:4200", "http://localhost:4200"),
        ("localhost:9999", "http://localhost:9999"),
        ("[::1]:9999", "http://[::1]:9999"),
        ("solar.example.org", "https://solar.example.org"),
        ("127.0.0.1:4200", "https://other.example.org:8443"),
    ],
)
def test_its_own_pages_tunnels_and_named_proxies_are_answered(client, host, origin):
    assert client.get("/", headers=headers(host, origin)).status_code == 200
    with client.websocket_connect("/", headers=headers(host, origin)) as socket:
        assert socket.receive_text() == "hello"


@pytest.mark.parametrize(
    ("host", "origin"),
    [
        ("127.0.0.1:4200", "https://example.com"),
        ("127.0.0.1:4200", "null"),
        ("127.0.0.1:4200", ""),
        ("127.0.0.1:4200", "http://127.0.0.1:3000"),
        ("127.0.0.1:4200", "http://localhost.example.com:4200"),
        ("127.0.0.1:4200", "http://localhost:4200@example.com"),
        ("example.com:4200", None),
        ("example.com:4200", "http://example.com:4200"),
        ("127.0.0.1.example.com", None),
        ("solar.example.org", "http://localhost"),
        ("", None),
    ],
)
def test_other_pages_and_names_are_refused(client, host, origin):
    answer = client.get("/", headers=headers(host, origin))
    assert answer.status_code == 403
    assert "FAHSAI_ALLOWED_HOSTS" in answer.text
    with (
        pytest.raises(WebSocketDisconnect),
        client.websocket_connect("/", headers=headers(host, origin)),
    ):
        pass
