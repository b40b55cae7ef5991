"""The live viewer: its page in a browser, its refusals, and steering."""

import http.client
import io
import signal
import socket

import pytest
from browser import Browser, wait_for
from conftest import launcher, needs_mpi, program
from PIL import Image
from served import ROUTES, Served

HOSTILE = "<img><script>alert(1)</script>"
SMALL = {"width": 320, "height": 200}


@pytest.fixture
def serve(tmp_path):
    started = []

    def start(*flags, model="spheroid", ranks=0, out=None):
        folder = out or tmp_path / f"served{len(started)}"
        command = [*launcher(ranks), program(model), "--backend", "cpu", "--quiet", "--out", folder]
        started.append(Served([*command, "--serve", 0, "--paused", *flags], folder))
        return started[-1]

    yield start
    for served in started:
        served.process.terminate()
        served.process.communicate(timeout=60)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    opened = Browser(tmp_path_factory.mktemp("profile"))
    yield opened
    opened.close()


def after_new_frame(browser, change):
    shown = browser.until("picture.complete && picture.naturalWidth && picture.src")
    change()
    browser.until(f"picture.complete && picture.src != '{shown}'")


def test_the_page_turns_picks_pauses_and_steers(serve, browser):
    served = serve("--steps", 100000, "--set", "division.chance=0", "--set", "death.chance=0")
    browser.open(served.url)
    browser.until("document.querySelectorAll('#plots svg').length == 5 && picture.naturalWidth")
    before = browser.screenshot()

    def drag():
        browser.mouse("mousePressed", 300, 300)
        browser.mouse("mouseMoved", 450, 320, buttons=1)
        browser.mouse("mouseReleased", 450, 320)

    after_new_frame(browser, drag)
    assert browser.value("view.yaw") == -20
    wait_for(lambda: browser.screenshot() != before)
    after_new_frame(browser, lambda: browser.mouse("mouseWheel", 400, 300, deltaX=0, deltaY=-300))
    assert browser.value("view.zoom") > 1.5
    browser.click("#stage")
    assert "diameter" in browser.until("!picked.hidden && picked.textContent")

    browser.click("#pause")
    browser.until("state.step > 20 && phases.textContent.includes('forces')")
    browser.click("#pause")
    step = browser.until("state.paused && state.step")
    browser.type_into("[name='dose.kill']", "7")
    assert "a number from 0 to 1" in browser.until("!message.hidden && message.textContent")
    browser.type_into("[name='dose.kill']", "0.9")
    browser.until("state.values['dose.kill'] == '0.9'")
    plots = browser.value("plots.innerHTML")
    browser.click("#actions button")
    browser.until(f"state.steered > {len(f'{step} dose.kill 0.9 ')}")
    browser.click("#step")
    browser.until(f"state.step == {step + 1}")
    assert 25 < browser.value("state.series.agents") < 80
    wait_for(lambda: browser.value("plots.innerHTML") != plots)

    browser.click("#checkpoint")
    browser.until(f"$('status').textContent.includes('checkpoint at {step + 1}')")
    browser.click("#stop")
    assert served.end().record()["status"] == "stopped"
    browser.until("message.textContent.includes('has ended')")
    log = (served.folder / "steering.csv").read_text()
    assert log == f"step,name,value\n{step},dose.kill,0.9\n{step},dose,\n"
    assert not browser.seen("Runtime.exceptionThrown")
    urls = {event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")}
    assert all(
        url.startswith((f"http://127.0.0.1:{served.port}/", "blob:", "data:")) for url in urls
    )


def test_names_from_files_stay_text_in_the_page_and_the_report(serve, browser, save):
    table = save(f"x,y,type,{HOSTILE},note\n0,0,{HOSTILE},1,{HOSTILE}\n")
    flags = ("--agents", table, "--set", f"input.keep={HOSTILE},note")
    served = serve(*flags, "--set", f"type.{HOSTILE}.speed=0.5", "--steps", 1, model="tissue")
    browser.open(served.url)
    browser.until("picture.naturalWidth")
    browser.click("#stage")
    assert browser.until("!picked.hidden && picked.textContent").count(HOSTILE) == 3
    assert HOSTILE in browser.value("colour.textContent") and HOSTILE in browser.value(
        "$('keys').textContent"
    )
    assert browser.value("document.images.length") == 1
    served.json("resume")
    browser.open((served.end().folder / "report.html").as_uri())
    assert HOSTILE in browser.until(
        "document.querySelector('details') && document.body.textContent"
    )
    assert browser.until("document.images[0].naturalWidth") == 1280
    assert browser.value("[document.images.length, document.scripts.length]") == [2, 0]


def test_every_route_needs_the_token_the_right_host_and_origin_and_method(serve):
    served = serve()
    own = f"127.0.0.1:{served.port}"
    wrong = served.token[:-1] + ("0" if served.token[-1] != "0" else "1")
    for route, method in ROUTES.items():
        for token in ("", wrong, served.token + "0"):
            assert served.ask(route, token=token)[0] == 403
        for host in ("elsewhere.invalid", "localhost.invalid:80", "127.0.0.1:1@x", ""):
            assert served.ask(route, headers={"Host": host})[0] == 403
        for origin in ("null", "http://elsewhere.invalid", "http://127.0.0.1:1", f"http://{own}.x"):
            assert served.ask(route, headers={"Origin": origin})[0] == 403
        assert served.ask(route, "POST" if method == "GET" else "GET")[0] == 405
    tunnel = {"Host": "localhost:9000", "Origin": "http://localhost:9000"}
    state = served.json("state", headers=tunnel)
    assert state["paused"] and state["step"] == 0 and state["saved_step"] is None
    assert served.token != serve().token


def test_it_listens_on_the_loopback_alone(serve):
    served = serve()
    with open("/proc/net/tcp") as table:
        rows = [row.split() for row in table]
    assert [
        row[1] for row in rows if row[1].endswith(f":{served.port:04X}") and row[3] == "0A"
    ] == [f"0100007F:{served.port:04X}"]


def test_requests_and_pictures_are_bounded(serve):
    served = serve()
    assert served.ask("../run.json")[0] == 404
    assert served.ask("steer", headers={"Content-Length": str(1 << 40)})[0] == 413
    assert served.ask("state", padding="x" * 17000)[0] == 414
    for values, reason in [
        ({"width": 5000}, b"64 to 4096"),
        ({"width": 4096, "height": 4096}, b"pixels"),
        ({"zoom": "nan"}, b"zoom = 'nan'"),
        ({"colour": "wealth"}, b"colour"),
        ({"field": "oxygen"}, b"field"),
    ]:
        status, body = served.ask("frame", **values)
        assert status == 400 and reason in body
    for values, reason in [
        ({"name": "time.step", "value": 1}, b"cannot be steered"),
        ({"name": "snapshot.every", "value": 1}, b"cannot be steered"),
        ({"name": "jiter", "value": 1}, b"did you mean 'jitter'"),
        ({"name": "jitter", "value": -1}, b"0 or more"),
        ({"name": "jitter"}, b"0 or more"),
        ({"name": "cure"}, b"no action 'cure'"),
        ({"name": "jitter", "value": "1" * 500}, b"400 bytes"),
    ]:
        status, body = served.ask("steer", **values)
        assert status == 400 and reason in body
    assert served.take(1)["steered"] == 0
    assert Image.open(io.BytesIO(served.ask("frame", **SMALL)[1])).size == (320, 200)


def test_slow_and_vanished_clients_neither_stall_nor_end_the_run(serve):
    served = serve("--steps", 60)
    request = (
        f"GET /frame?token={served.token}&width=900 HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
    )
    clients = [socket.create_connection(("127.0.0.1", served.port), 60) for _ in range(6)]
    clients[0].sendall(request[:30])
    clients[1].sendall(request * 20)  # and never reads
    for client in clients[2:]:
        client.sendall(request)
        client.close()
    served.json("resume")
    assert served.end().record()["steps"] == 60


def test_clients_are_bounded(serve):
    served = serve()
    clients = [http.client.HTTPConnection("127.0.0.1", served.port, timeout=60) for _ in range(32)]
    for client in clients:
        client.request("GET", f"/state?token={served.token}")
        assert client.getresponse().read()
    with pytest.raises(ConnectionError):
        served.ask("state")


def test_a_port_in_use_is_an_error_before_anything_is_written(serve, run):
    port = serve().port
    refused = run("--serve", port, code=2)
    assert f"port {port}" in refused.err and "in use" in refused.err and not refused.folder.exists()
    assert "65535" in run("--serve", 70000, code=2).err
    assert "need --serve" in run("--paused", code=2).err


def test_a_signal_ends_a_pause(serve):
    served = serve()
    served.take(2)
    served.process.send_signal(signal.SIGINT)
    assert served.end(130).record()["steps"] == 2 and (served.folder / "checkpoint.h5").exists()


@pytest.mark.parametrize("ranks", [0, pytest.param(3, marks=needs_mpi)])
def test_watching_changes_no_byte(serve, run, ranks):
    flags = ("--steps", 6, "--set", "world.width=200", "--set", "start.neutrophils=900")
    served = serve(*flags, model="vocal-fold", ranks=ranks)
    for colour, field in [("life", "il1"), ("type", "patches.collagen"), ("none", "none")]:
        served.take(1)
        assert served.ask("frame", colour=colour, field=field, **SMALL)[0] == 200
        assert served.ask("plots")[1].count(b"<svg") == 22
    picked = served.json("pick", x=126, y=100, size=20, **SMALL)
    assert [row[0] for row in picked] == ["id", "type", "x", "y", "z", "diameter", "active", "life"]
    assert served.json("pick", x=1, y=1, **SMALL) == []
    assert {path.name for path in served.folder.iterdir()} == {"run.json", "series.csv"}
    served.json("resume")
    assert served.end().outputs() == run(*flags, model="vocal-fold").outputs()


@pytest.mark.parametrize("ranks", [0, pytest.param(2, marks=needs_mpi)])
def test_a_steered_run_replays_to_the_same_bytes_across_restarts(serve, run, tmp_path, ranks):
    first = serve("--steps", 30, ranks=ranks)
    first.take(3)
    first.json("steer", name="growth.volume", value="90,5")
    first.take(2)
    first.json("steer", name="dose")
    first.json("stop")
    folder = first.end().folder
    second = serve("--resume", folder, "--set", "jitter=0.3", out=folder)
    second.take(4)
    second.json("steer", name="dose")
    second.json("resume")
    steered = second.end()
    assert [row["step"] for row in steered.rows("steering.csv")] == ["3", "5", "5", "9"]
    assert steered.series("agents")[10] < 200
    flags = ("--replay", folder / "steering.csv")
    assert run(*flags, "--steps", 30, model="spheroid").outputs() == steered.outputs()
    half = run(*flags, "--steps", 5, "--checkpoint-every", 5, model="spheroid").folder
    assert (
        run("--resume", half, "--steps", 30, model="spheroid", out=half).outputs()
        == steered.outputs()
    )


def test_a_new_wound_renews_the_damage(run, save):
    plan = save("step,name,value\n30,wound,\n")
    keys = {
        "world.width": 150,
        "world.depth": 60,
        "start.neutrophils": 300,
        "start.macrophages": 100,
    }
    done = run("--replay", plan, "--steps", 31, model="vocal-fold", keys=keys)
    assert done.series("damage")[31] > done.series("damage")[30]
    assert done.series("platelets")[31] > done.series("platelets")[30]


def test_a_schedule_may_have_its_columns_in_any_order_and_notes(run, save):
    schedule = save("Name;Note;Value;Step\ndose.kill;all of them;1,0;2\ndose;;;3\n")
    agents = run("--replay", schedule, "--steps", 5, model="spheroid").series("agents")
    assert agents[3] > 0 and agents[4] == 0


@pytest.mark.parametrize(
    "text",
    [
        "name,value,step\njitter,2,3\n",
        "name,value,step,note\njitter,2,3,2nd try\n",
        "name,value,note,step\njitter,2,5,3\n",
        "step,name,value,note\n3,jitter,2,0.5\n",
    ],
)
def test_a_number_after_a_value_is_taken_where_it_cannot_be_its_decimals(run, save, text):
    done = run("--replay", save(text), "--steps", 4, model="spheroid")
    assert (done.folder / "steering.csv").read_text() == "step,name,value\n3,jitter,2\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3,jitter,1\n", "line 1: expected the header"),
        ("step,name,value\n5,dose,\n4,dose,\n", "line 3: the step '4'"),
        ("step,name,value\n900,jitter,-1\n", "line 2: jitter = '-1'"),
        ("step,name,value\n900,cure,\n", "line 2: the model has no action 'cure'"),
        ("step,name,value\n1,jitter,0,5\n", "line 2: this row has 4 fields"),
        ("step,name,value,note\n1,jitter,0,5\n", "line 2: the value 0 is followed by digits"),
        ("step,name,value,note\n1,jitter,+2,5e-1\n", "line 2: the value +2 is followed by digits"),
        ("name,value,step,note\njitter,0,5,3\n", "line 2: the value 0 is followed by digits"),
        ("step,name,value,value\n1,jitter,0,5\n", "line 1: expected the header"),
    ],
)
def test_a_bad_log_is_refused_before_the_first_step(run, save, text, message):
    refused = run("--replay", save(text), model="spheroid", code=2)
    assert message in refused.err and not refused.folder.exists()


def test_only_types_that_can_have_cells_are_steered(serve):
    model = serve(
        "--set",
        "type.tumour.count=5",
        "--set",
        "space.min=0,0,0",
        "--set",
        "space.max=99,99,99",
        model="tissue",
    ).json("model")
    assert "type.tumour.death" in model["keys"] and "type.cell.death" not in model["keys"]
