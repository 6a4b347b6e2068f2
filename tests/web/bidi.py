"""Drives the system's Firefox by WebDriver BiDi. Playwright drives only a build of its own."""

import asyncio
import json
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

import aiohttp
from needs import lacking
from rig import eventually

_PREFERENCES = {"media.navigator.permission.disabled": True, "media.cubeb.sandbox": False}


class Firefox:
    def __init__(self, folder, env):
        self._program = shutil.which("firefox-esr") or shutil.which("firefox") or lacking("Firefox")
        self._profile, self._env, self._ids = folder / "firefox", env, count(1)
        # The other browser's tests leave a loop running in this thread.
        self._thread, self._loop = ThreadPoolExecutor(1), asyncio.new_event_loop()

    def __enter__(self):
        self._profile.mkdir()
        lines = (f'user_pref("{name}", {json.dumps(value)});\n' for name, value in _PREFERENCES.items())
        (self._profile / "user.js").write_text("".join(lines))
        words = [self._program, "--headless", "--profile", self._profile, "--remote-debugging-port", "0"]
        with (log := self._profile / "log").open("w") as file:
            self._process = subprocess.Popen(words, env=self._env, stdout=file, stderr=file)
        try:
            self._run(self._connect(eventually(lambda: re.search(r"ws://\S+", log.read_text()), 300)[0]))
            self._ask("session.new", capabilities={})
            self._tab = self._ask("browsingContext.getTree")["contexts"][0]["context"]
        except BaseException:
            self._process.kill()
            raise
        return self

    def __exit__(self, *_):
        self._run(self._session.close())
        self._process.terminate()
        self._process.wait()
        self._thread.shutdown()
        self._loop.close()

    def visit(self, url):
        self._ask("browsingContext.navigate", context=self._tab, url=url, wait="complete")

    def wait_for(self, expression):
        def holds():
            with suppress(TimeoutError):  # Firefox now and then drops a question
                return self._value(f"Boolean({expression})", seconds=3)

        eventually(holds, 90)

    def click(self, selector):
        element = f"document.querySelector({json.dumps(selector)})"
        self.wait_for(f"{element}?.checkVisibility()")
        self._value(f"{element}.click()")

    def _value(self, expression, seconds=60):
        settings = {"target": {"context": self._tab}, "awaitPromise": False, "userActivation": True}
        answer = self._ask("script.evaluate", seconds, expression=expression, **settings)
        return answer.get("result", {}).get("value")

    def _ask(self, method, seconds=60, **params):
        async def ask():
            await self._socket.send_json(
                {"id": (number := next(self._ids)), "method": method, "params": params}
            )
            while (answer := await self._socket.receive_json(timeout=seconds)).get("id") != number:
                pass
            return answer.get("result", {})  # there is none while a page is being replaced

        return self._run(ask())

    async def _connect(self, address):
        self._session = aiohttp.ClientSession()
        self._socket = await self._session.ws_connect(f"{address}/session")

    def _run(self, coroutine):
        return self._thread.submit(self._loop.run_until_complete, coroutine).result()
