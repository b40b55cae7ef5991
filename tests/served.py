"""A run with a live viewer, and the requests that its page would make."""

import http.client
import json
import subprocess
from urllib.parse import urlencode, urlsplit

from conftest import Result

ROUTES = dict.fromkeys(["", "model", "state", "plots", "frame", "pick"], "GET")
ROUTES |= dict.fromkeys(["pause", "resume", "step", "checkpoint", "stop", "steer"], "POST")


class Served:
    def __init__(self, command, folder):
        self.folder = folder
        self.process = subprocess.Popen(list(map(str, command)), stderr=subprocess.PIPE, text=True)
        self.url = next(line for line in self.process.stderr if "http://" in line).split()[-1]
        self.port, self.token = urlsplit(self.url).port, self.url.split("=")[-1]

    def ask(self, route, method=None, headers=None, body=None, **values):
        link = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        path = f"/{route}?{urlencode({'token': self.token, **values})}"
        link.request(method or ROUTES.get(route, "GET"), path, body, headers or {})
        response = link.getresponse()
        answer = response.status, response.read()
        link.close()
        return answer

    def json(self, route, **values):
        status, body = self.ask(route, **values)
        assert status == 200, body
        return json.loads(body)

    def take(self, steps):
        for _ in range(steps):
            self.json("step")
        return self.json("state")

    def end(self, code=0):
        assert self.process.wait(120) == code, self.process.stderr.read()
        return Result(subprocess.CompletedProcess([], code), self.folder)
