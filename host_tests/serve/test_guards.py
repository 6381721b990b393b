"""Who may change what, over HTTP. Every request here goes to the test's own server."""

import pytest

from loopblocks_tools.client import Client, Refused
from loopblocks_tools.errors import LoopblocksError
from loopblocks_tools.serve import guard
from loopblocks_tools.serve.web import LARGEST_BODY

CHANGES = [
    ("/api/do", {"action": "mode", "loop": "tc", "mode": "auto"}),
    ("/api/do", {"action": "fault", "kind": "heater-dead", "name": "heater", "on": True}),
    ("/api/link", ["set", {"auto": True}]),
    ("/api/link", ["stop"]),
    ("/api/link", ["save"]),
    ("/api/link", ["revert"]),
    ("/api/link", ["reset-trip"]),
    ("/api/stop", {}),
]


def is_untouched(served):
    served.run_for(3)
    faults = [fault["on"] for fault in served.state()["plant"]["faults"]]
    values = served.client.get(["auto", "trip"])
    return not any([*values.values(), *faults, served.client.saved()])


def test_it_listens_on_loopback_with_a_key_of_its_own(serve):
    first, second = serve(), serve()
    assert first.url.startswith("http://127.0.0.1:")
    assert first.server.modbus.startswith("127.0.0.1:")
    assert len(first.options.key) >= 32
    assert first.options.key != second.options.key


def test_without_the_key_one_may_watch_but_not_change(served):
    for authorization in None, "Bearer ", f"Bearer {served.options.key[:-1]}", "Bearer é":
        for path, body in CHANGES:
            status, reply = served.http(path, body, Authorization=authorization)
            assert (status, "key" in reply["error"]) == (403, True)
    with Client(served.url.partition("#")[0]) as watcher:
        assert watcher.get("tc.SPOper") == 50
        with pytest.raises(Refused, match="whole URL"):
            watcher.set({"auto": True})
    for path in "/", "/api/rig", "/api/state":
        status, reply = served.http(path, Authorization=None)
        assert (status, served.options.key in str(reply)) == (200, False)
    assert is_untouched(served)


def test_another_page_is_refused_even_with_the_key(served):
    own = f"127.0.0.1:{served.port}"
    foreign = [
        {"Host": f"elsewhere.test:{served.port}"},
        {"Host": f"localhost.elsewhere.test:{served.port}"},
        {"Host": "elsewhere.test", "Origin": "http://elsewhere.test"},
        {"Host": f"{own}@elsewhere.test"},
        {"Origin": "http://elsewhere.test"},
        {"Origin": f"http://{own}.elsewhere.test"},
        {"Origin": f"http://127.0.0.1:{served.port + 1}"},
        {"Origin": "null"},
        {"Sec_Fetch_Site": "cross-site"},
    ]
    for headers in foreign:
        for path, body in [*CHANGES, ("/api/state", None), ("/api/history.csv", None)]:
            assert served.http(path, body, **headers)[0] == 403, (path, headers)
    assert is_untouched(served)
    assert served.http(*CHANGES[0], Origin=f"http://{own}")[0] == 200
    assert served.http("/", Host=f"localhost:{served.port}")[0] == 200
    assert "frame-ancestors 'none'" in served.headers["Content-Security-Policy"]
    assert "Access-Control-Allow-Origin" not in served.headers


def test_on_a_network_it_answers_to_addresses_and_to_the_names_given():
    network = guard.Guard("key", "0.0.0.0", ["Kiln.test"])
    assert all(map(network.knows_host, ["192.0.2.7:8750", "[2001:db8::1]:80", "kiln.test"]))
    assert not any(map(network.knows_host, ["elsewhere.test:8750", "192.0.2.7.test", ""]))
    assert not guard.Guard("key", "127.0.0.1").knows_host("192.0.2.7:8750")


def test_only_the_pages_own_files_are_served(served):
    assert served.http("/plotly.min.js")[0] == 200
    for path in "/web.py", "/../web.py", "/..%2Fweb.py", "/page/../web.py":
        assert served.http(path)[0] == 404


def test_a_bad_request_is_refused_with_its_cause(served, caplog):
    assert served.http("/", Cookie="x" * 20_000)[0] == 400
    padded = '["set", {"auto": true}]' + " " * LARGEST_BODY
    assert served.http("/api/link", padded)[0] == 413
    assert served.http("/api/link", iter([padded.encode()]))[0] == 413  # in chunks, with no length
    for body in "", "{", b"\xff", "[" * 4000, '["set",{"tc.SPOper":NaN}]', '["get",[[[[1]]]]]':
        assert served.http("/api/link", body)[0] == 400
    for body in [], [1], ["set"], ["stream", 1], ["get", [None]], ["set", {"auto": "yes"}]:
        assert served.http("/api/link", body)[0] == 409
    for query in "tag=nothing", "tag=temp&from=x", "tag=temp&points=nan":
        assert served.http(f"/api/trend?{query}")[0] in (400, 409)
    assert "finite number" in served.refusal("setpoint", loop="tc", value="60")
    assert "finite number" in served.refusal("setpoint", loop="tc", value=10**400)
    assert "no loop named 'td'" in served.refusal("setpoint", loop="td", value=60)
    assert "no action named" in served.refusal("heat")
    assert caplog.text == ""
    assert is_untouched(served)


def test_a_flood_is_limited_and_holds_up_neither_the_operator_nor_a_stop(serve, monkeypatch):
    monkeypatch.setattr(guard, "_clock", lambda: 0.0)
    served = serve()
    watched = [served.http("/api/rig", Authorization=None)[0] for _ in range(410)]
    assert watched == [200] * 400 + [429] * 10
    changed = [served.http("/api/link", ["set", {"tc.SPOper": n}])[0] for n in range(35)]
    assert changed == [200] * 30 + [429] * 5
    assert served.client.get("tc.SPOper") == 29
    while served.http("/api/rig")[0] == 200:
        pass
    assert served.client.stop().startswith("stop:")


def test_a_key_file_is_private_and_keeps_its_key(tmp_path):
    path = tmp_path / "key"
    key = guard.kept_key(path)
    assert path.stat().st_mode & 0o077 == 0
    path.write_bytes(b"\xef\xbb\xbf" + key.encode() + b"\r\n")
    assert guard.kept_key(path) == key
    path.write_text("short")
    with pytest.raises(LoopblocksError, match="at least 16"):
        guard.kept_key(path)
    assert path.read_text() == "short"
