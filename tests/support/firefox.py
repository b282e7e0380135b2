"""Headless Firefox, driven over WebDriver BiDi on loopback. Playwright needs commands that Debian's Firefox lacks."""

import json
import re
import shutil
import subprocess
from contextlib import contextmanager
from itertools import count

import pytest
from websockets.sync.client import connect

SECONDS = 180
# Without names, Firefox can fetch nothing by itself.
PREFERENCES = {"network.dns.disabled": True, "datareporting.policy.dataSubmissionEnabled": False}


class Tab:
    def __init__(self, socket):
        self.socket, self.numbers, self.errors = socket, count(1), []
        self.send("session.new", capabilities={})
        self.send("session.subscribe", events=["log.entryAdded"])
        self.context = self.send("browsingContext.create", type="tab")["context"]
        self.send("browsingContext.setViewport", context=self.context, viewport={"width": 1200, "height": 900})

    def send(self, method, **parameters):
        self.socket.send(json.dumps({"id": next(self.numbers), "method": method, "params": parameters}))
        while (answer := json.loads(self.socket.recv(SECONDS)))["type"] == "event":
            if answer["params"]["level"] == "error":
                self.errors.append(answer["params"]["text"])
        assert answer["type"] == "success", answer
        return answer["result"]

    def open(self, path):
        self.send("browsingContext.navigate", context=self.context, url=path.as_uri(), wait="complete")

    def value(self, code):
        """Of an expression, which may await."""
        script = f"(async () => JSON.stringify(({code}) ?? null))()"
        answer = self.send("script.evaluate", expression=script, target={"context": self.context}, awaitPromise=True)
        assert answer["type"] == "success", answer
        return json.loads(answer["result"]["value"])

    def press(self, selector, keys):
        """Type in an element."""
        self.value(f"document.querySelector({selector!r}).focus()")
        self._act("key", [{"type": way, "value": key} for key in keys for way in ("keyDown", "keyUp")])

    def click(self, selector):
        box = self.value(
            f"(it => (it.scrollIntoView(), it.getBoundingClientRect()))(document.querySelector({selector!r}))"
        )
        middle = {"x": round(box["x"] + box["width"] / 2), "y": round(box["y"] + box["height"] / 2)}
        buttons = [{"type": way, "button": 0} for way in ("pointerDown", "pointerUp")]
        self._act("pointer", [{"type": "pointerMove", **middle}, *buttons])

    def texts(self, selector):
        return self.value(f"[...document.querySelectorAll({selector!r})].map(each => each.textContent.trim())")

    def _act(self, device, actions):
        self.send(
            "input.performActions", context=self.context, actions=[{"type": device, "id": device, "actions": actions}]
        )


@contextmanager
def firefox(profile):
    """A tab of the Firefox on PATH, with its profile in this new folder."""
    program = shutil.which("firefox-esr") or shutil.which("firefox") or pytest.fail("This test needs Firefox on PATH.")
    profile.mkdir()
    (profile / "user.js").write_text("".join(f"user_pref({json.dumps(pair)[1:-1]});\n" for pair in PREFERENCES.items()))
    command = [program, "--headless", "--no-remote", "--profile", str(profile), "--remote-debugging-port", "0"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            address = next(filter(None, (re.search(r"ws://127\.0\.0\.1:\d+", line) for line in process.stderr)))[0]
            with connect(
                f"{address}/session", proxy=None, open_timeout=SECONDS, max_size=None, ping_interval=None
            ) as socket:
                yield Tab(socket)
        finally:
            process.terminate()
