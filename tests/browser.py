"""Drives headless Chromium through its DevTools pipe, which needs no port and no other package."""

import base64
import json
import os
import subprocess
import time


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.03)
    return value


class Browser:
    def __init__(self, profile):
        commands, self.pipe = os.pipe()
        answers, their_end = os.pipe()
        flags = "--headless --no-sandbox --disable-gpu --remote-debugging-pipe --no-first-run"
        flags += " --disable-background-networking --disable-component-update --no-proxy-server"
        self.process = subprocess.Popen(
            [
                *("bash", "-c", f'exec "$@" 3<&{commands} 4>&{their_end}', "bash", "chromium"),
                *flags.split(),
                "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                f"--user-data-dir={profile}",
            ],
            pass_fds=(commands, their_end),
            stderr=subprocess.DEVNULL,
        )
        os.close(commands)
        os.close(their_end)
        self.answers, self.pending, self.events, self.count, self.session = answers, b"", [], 0, {}
        target = self.call("Target.createTarget", url="about:blank")["targetId"]
        self.session = self.call("Target.attachToTarget", targetId=target, flatten=True)
        for domain in ("Runtime", "Network"):
            self.call(f"{domain}.enable")
        self.call(
            "Emulation.setDeviceMetricsOverride",
            width=1400,
            height=860,
            deviceScaleFactor=1,
            mobile=False,
        )

    def call(self, method, **params):
        self.count += 1
        message = {"id": self.count, "method": method, "params": params, **self.session}
        os.write(self.pipe, json.dumps(message).encode() + b"\0")
        while True:
            while b"\0" not in self.pending:
                more = os.read(self.answers, 1 << 20)
                assert more, "Chromium has gone"
                self.pending += more
            text, self.pending = self.pending.split(b"\0", 1)
            answer = json.loads(text)
            if answer.get("id") == self.count:
                return answer["result"]
            self.events.append(answer)

    def open(self, url):
        self.events.clear()
        self.call("Page.navigate", url=url)

    def value(self, expression):
        return self.call("Runtime.evaluate", expression=expression, returnByValue=True)[
            "result"
        ].get("value")

    def until(self, expression):
        return wait_for(lambda: self.value(expression))

    def mouse(self, kind, x, y, **more):
        self.call(
            "Input.dispatchMouseEvent",
            type=kind,
            x=x,
            y=y,
            **{"button": "left", "clickCount": 1, **more},
        )

    def click(self, selector):
        element = f"document.querySelector({json.dumps(selector)})"
        self.value(f"{element}.scrollIntoView({{block: 'nearest'}})")
        area = self.value(f"{element}.getBoundingClientRect().toJSON()")
        for kind in ("mousePressed", "mouseReleased"):
            self.mouse(kind, area["x"] + area["width"] / 2, area["y"] + area["height"] / 2)

    def type_into(self, selector, text):
        self.click(selector)
        self.value("document.activeElement.select()")
        self.call("Input.insertText", text=text)
        self.value("document.activeElement.blur()")

    def screenshot(self):
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])

    def seen(self, method):
        return [event["params"] for event in self.events if event.get("method") == method]

    def close(self):
        self.process.terminate()
        self.process.wait()
        os.close(self.pipe)
        os.close(self.answers)
