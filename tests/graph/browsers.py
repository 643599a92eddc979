"""One tab of Chromium or of Firefox, behind the same few gestures.

Playwright drives only its own build of Firefox, so the system's is driven over WebDriver BiDi.
"""

import json
import re
import shutil
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

TIMEOUT = 60  # seconds


def executable(*names):
    found = next(filter(None, map(shutil.which, names)), None)
    return found or pytest.skip(f"needs {' or '.join(names)} on PATH")


@contextmanager
def chromium(folder):
    playwright = pytest.importorskip("playwright.sync_api")
    path = executable("chromium", "chromium-browser", "google-chrome")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, downloads_path=folder)
        yield ChromiumTab(browser.new_context(offline=True).new_page())


@contextmanager
def firefox(folder):
    client = pytest.importorskip("websockets.sync.client")
    path = executable("firefox-esr", "firefox")
    preferences = {"browser.download.folderList": 2, "browser.download.dir": str(folder)}
    preferences["browser.download.alwaysOpenPanel"] = False
    preferences["browser.download.viewableInternally.enabledTypes"] = ""
    lines = [f"user_pref({json.dumps(k)}, {json.dumps(v)});" for k, v in preferences.items()]
    (folder / "user.js").write_text("\n".join(lines))
    command = [path, "--headless", "--profile", folder, "--remote-debugging-port=0", "about:blank"]
    with (
        (folder / "log").open("w") as log,
        subprocess.Popen(command, stdout=log, stderr=subprocess.PIPE, text=True) as process,
    ):
        try:
            found = (re.search(r"BiDi listening on (ws://\S+)", line) for line in process.stderr)
            address = next(filter(None, found))[1]
            with client.connect(f"{address}/session", max_size=None, proxy=None) as connection:
                yield FirefoxTab(connection)
        finally:
            process.terminate()


class ChromiumTab:
    def __init__(self, page):
        self.page, self.problems = page, []
        self.devtools = page.context.new_cdp_session(page)
        page.on("pageerror", lambda error: self.problems.append(error.stack))
        page.on("console", lambda line: line.type == "error" and self.problems.append(line.text))
        page.on("request", lambda asked: asked.url[:4] == "http" and self.problems.append(asked))

    def goto(self, url):
        self.page.goto(url)

    def reload(self):
        self.page.reload()

    def resize(self, width, height):
        self.page.set_viewport_size({"width": width, "height": height})

    def evaluate(self, expression):
        return self.page.evaluate(expression)

    def drag(self, start, end):
        self.page.mouse.move(*start)
        self.page.mouse.down()
        self.page.mouse.move(*end, steps=3)
        self.page.mouse.up()

    def wheel(self, point, pixels, with_control=False):
        wheel = {"type": "mouseWheel", "deltaX": 0, "deltaY": pixels, "modifiers": 2 * with_control}
        self.devtools.send("Input.dispatchMouseEvent", wheel | {"x": point[0], "y": point[1]})

    def touch(self, *steps):
        """Each step is a point for each finger."""
        self.devtools.send(
            "Emulation.setTouchEmulationEnabled", {"enabled": True, "maxTouchPoints": 2}
        )
        kinds = ["touchStart", *["touchMove"] * (len(steps) - 1), "touchEnd"]
        for kind, step in zip(kinds, [*steps, []], strict=True):
            points = [{"x": x, "y": y} for x, y in step]
            self.devtools.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        self.devtools.send("Emulation.setTouchEmulationEnabled", {"enabled": False})

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def downloaded(self, action):
        with self.page.expect_download() as download:
            action()
        return download.value.path()


class FirefoxTab:
    KEYS = (("Enter", "\ue007"), ("Escape", "\ue00c"), ("ArrowDown", "\ue015"), ("Tab", "\ue004"))

    def __init__(self, connection):
        self.connection, self.problems, self.downloads = connection, [], []
        self.call("session.new", capabilities={})
        self.call("session.subscribe", events=["log.entryAdded", "browsingContext.downloadEnd"])
        self.context = self.call("browsingContext.create", type="tab")["context"]

    def receive(self):
        message = json.loads(self.connection.recv(TIMEOUT))
        event = message.get("params", {})
        if event.get("level") == "error":
            self.problems.append(event["text"])
        if message.get("method") == "browsingContext.downloadEnd":
            self.downloads.append(Path(event["filepath"]))
        return message

    def call(self, method, **params):
        self.connection.send(json.dumps({"id": 1, "method": method, "params": params}))
        while (message := self.receive())["type"] == "event":
            pass
        assert message["type"] == "success", message["message"]
        return message["result"]

    def goto(self, url):
        self.call("browsingContext.navigate", context=self.context, url=url, wait="complete")

    def reload(self):
        self.call("browsingContext.reload", context=self.context, wait="complete")

    def resize(self, width, height):
        size = {"width": width, "height": height}
        self.call("browsingContext.setViewport", context=self.context, viewport=size)

    def evaluate(self, expression):
        as_json = f"(async () => JSON.stringify((await ({expression})) ?? null))()"
        target = {"context": self.context}
        answer = self.call("script.evaluate", expression=as_json, target=target, awaitPromise=True)
        assert answer["type"] == "success", answer["exceptionDetails"]["text"]
        return json.loads(answer["result"]["value"])

    def perform(self, *sources):
        self.call("input.performActions", context=self.context, actions=sources)
        self.call("input.releaseActions", context=self.context)

    @staticmethod
    def pointer(kind, number, path):
        first, *rest = [{"type": "pointerMove", "x": round(x), "y": round(y)} for x, y in path]
        down, up = ({"type": f"pointer{way}", "button": 0} for way in ("Down", "Up"))
        source = {"type": "pointer", "id": f"{kind}{number}", "parameters": {"pointerType": kind}}
        return source | {"actions": [first, down, *rest, up]}

    def drag(self, start, end):
        self.perform(self.pointer("mouse", 0, [start, end]))

    def wheel(self, point, pixels, with_control=False):
        x, y = map(round, point)
        scroll = {"type": "scroll", "x": x, "y": y, "deltaX": 0, "deltaY": pixels}
        control = [{"type": "keyDown", "value": "\ue009"}] * with_control
        self.perform(
            {"type": "key", "id": "keys", "actions": control},
            {"type": "wheel", "id": "wheel", "actions": [{"type": "pause"}, scroll]},
        )

    def touch(self, *steps):
        paths = zip(*steps, strict=True)
        self.perform(*(self.pointer("touch", k, path) for k, path in enumerate(paths)))

    def press(self, *keys):
        values = [dict(self.KEYS).get(key, key) for key in keys]
        actions = [
            {"type": way, "value": value} for value in values for way in ("keyDown", "keyUp")
        ]
        self.perform({"type": "key", "id": "keys", "actions": actions})

    def downloaded(self, action):
        action()
        while not self.downloads:
            self.receive()
        return self.downloads.pop()
