"""The app served in this process, and a page that is only its two WebSockets and so needs no real time."""

import asyncio
import struct
import threading
from contextlib import closing, contextmanager

import aiohttp
import numpy as np
from rig import eventually

from follower.practice.library import Library
from follower.web.address import listen_at
from follower.web.app.site import app_served
from follower.web.audio_link import BLOCK

RATE = 16_000


@contextmanager
def app(folder):
    with closing(listen_at(None)) as address, app_served(Library(folder), address):
        yield address.urls[0]


class Client:
    def __init__(self, url):
        self.url, self.told, self.sound, self.sent, self.answered = url, {}, [], 0, 0
        self._loop = asyncio.new_event_loop()
        threading.Thread(target=self._loop.run_forever, daemon=True).start()

    def __enter__(self):
        async def connect():
            self._session = aiohttp.ClientSession()
            self._link = await self._session.ws_connect(self.url + "link")
            self._reading = [asyncio.create_task(self._read_state())]

        self._run(connect())
        eventually(lambda: self.told)
        return self

    def __exit__(self, *_):
        self._run(self._session.close())
        self._loop.call_soon_threadsafe(self._loop.stop)

    def send(self, *command, until=lambda told: True):
        self._run(self._link.send_json(command))
        eventually(lambda: until(self.told) and not self.told["busy"], 300)

    def connect_audio(self, stream="first", rate=RATE, latency=0.0):
        """The number of blocks that the server has."""

        async def connect():
            self.audio = await self._session.ws_connect(self.url + "audio")
            await self.audio.send_json({"stream": stream, "rate": rate, "latency": latency})
            have = (await self.audio.receive_json())["have"]
            self._reading.append(asyncio.create_task(self._read_sound(self.audio)))
            return have

        self.sent = self._run(connect())
        return self.sent

    def drop_audio(self):
        self._run(self.audio.close(code=4001))

    def play(self, samples):
        """Whole blocks of it, returning when the last is answered."""

        async def send(block):
            await self.audio.send_bytes(struct.pack("<I", self.sent) + block.astype("<f4").tobytes())

        for start in range(0, len(samples) - BLOCK + 1, BLOCK):
            self._run(send(samples[start : start + BLOCK]))
            self.sent += 1
            if self.sent % 50 == 0:
                eventually(lambda: self.answered == self.sent)
        eventually(lambda: self.answered == self.sent)

    def _run(self, coroutine):
        return asyncio.run_coroutine_threadsafe(coroutine, self._loop).result(300)

    async def _read_state(self):
        async for message in self._link:
            self.told = self.told | message.json()

    async def _read_sound(self, socket):
        async for message in socket:
            sound = np.frombuffer(message.data, "<i2", offset=4)[::2] / 32768
            self.sound.append(sound if len(sound) else np.zeros(BLOCK))
            self.answered = struct.unpack_from("<I", message.data)[0] + 1
