"""The WebSocket over which a browser is the microphone and the speaker; static/audio/ is its other end.

The browser says {"stream", "rate", "latency"}, and is told {"have"}: how many blocks of that stream
have come. It goes on from there, so nothing is lost with a connection. Each block is its number (uint32), and
if it listens, BLOCK samples (float32). The answer is that number and BLOCK stereo frames (int16), or the
number alone for silence. {"latency"} is the seconds of its round trip, when that changes.
"""

import asyncio
import json
import struct
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from aiohttp import WSCloseCode, WSMsgType, web

from follower.session.browser_audio import BrowserMicrophone, BrowserSpeaker
from follower.session.stage import MOST_LEAD
from follower.support.stored import is_number

BLOCK = 512  # frames, as in static/audio/worklet.js
_NUMBER = struct.Struct("<I")
_RATES = 8_000, 192_000
_MOST_BACKLOG = 2_000  # blocks; beyond that the browser has to wait
_MOST_ANSWERS = 100
_TAKEN = 4000  # closing code: another page has the sound now

Devices = tuple[BrowserMicrophone | None, BrowserSpeaker | None]


class AudioLink:
    """`meet` gets the browser's sample rate and latency, and returns once `devices` are ready for it."""

    def __init__(self, devices: Callable[[], Devices], meet: Callable[[int, float], Awaitable[None]]) -> None:
        self._devices, self._meet = devices, meet
        self._socket: web.WebSocketResponse | None = None
        self._stream, self._have = "", 0

    def route(self) -> web.RouteDef:
        return web.get("/audio", self._connect)

    async def _connect(self, request: web.Request) -> web.WebSocketResponse:
        socket = web.WebSocketResponse(max_msg_size=8 * BLOCK, compress=False, timeout=0.1)
        await socket.prepare(request)
        answers: asyncio.Queue[bytes] = asyncio.Queue(_MOST_ANSWERS)
        sending, rate = asyncio.create_task(_send(socket, answers)), 0
        meetings: set[asyncio.Future[None]] = set()
        try:
            async for message in socket:
                if message.type is WSMsgType.BINARY and rate and socket is self._socket:
                    await self._take(message.data, rate, answers)
                elif message.type is WSMsgType.TEXT:
                    match _read(message.data):
                        case {"stream": str(stream), "rate": int(given), "latency": latency} if is_number(
                            given, *_RATES
                        ):
                            await self._greet(socket, stream, rate := given, _seconds(latency))
                        case {"latency": latency} if socket is self._socket:
                            meetings.add(
                                meeting := asyncio.ensure_future(self._meet(rate, _seconds(latency)))
                            )
                            meeting.add_done_callback(meetings.discard)
        except ConnectionError:
            pass
        finally:
            sending.cancel()
            has_left = socket.close_code in (WSCloseCode.OK, WSCloseCode.GOING_AWAY)
            if socket is self._socket and has_left and (microphone := self._devices()[0]):
                microphone.is_expected = False
        return socket

    async def _greet(self, socket: web.WebSocketResponse, stream: str, rate: int, latency: float) -> None:
        earlier, self._socket = self._socket, socket
        if earlier not in (None, socket):
            assert earlier is not None
            await earlier.close(code=_TAKEN, drain=False)
        if stream != self._stream:
            self._stream, self._have = stream, 0
        await self._meet(rate, latency)
        await socket.send_json({"have": self._have})

    async def _take(self, block: bytes, rate: int, answers: asyncio.Queue[bytes]) -> None:
        if len(block) not in (_NUMBER.size, _NUMBER.size + 4 * BLOCK):
            return
        if (number := _NUMBER.unpack_from(block)[0]) < self._have:
            return
        self._have = number + 1
        (microphone, speaker), loop = self._devices(), asyncio.get_running_loop()

        def answer() -> None:
            sound = speaker.render(BLOCK) if speaker and speaker.sample_rate == rate else np.zeros(0)
            data = _NUMBER.pack(number) + ((sound * 32767).astype("<i2").tobytes() if sound.any() else b"")
            with suppress(RuntimeError):  # the server has ended
                loop.call_soon_threadsafe(partial(_offer, answers, data))

        if microphone and microphone.sample_rate == rate and len(block) > _NUMBER.size:
            while microphone.backlog > _MOST_BACKLOG and microphone is self._devices()[0]:
                await asyncio.sleep(0.01)
            microphone.is_expected = True
            # The answer is rendered right after its block is followed, so the network shifts no note in it.
            microphone.put(np.frombuffer(block, "<f4", offset=_NUMBER.size), answer)
        else:
            answer()


def _offer(answers: asyncio.Queue[bytes], data: bytes) -> None:
    if answers.full():  # they would come too late to be played
        answers.get_nowait()
    answers.put_nowait(data)


async def _send(socket: web.WebSocketResponse, answers: asyncio.Queue[bytes]) -> None:
    with suppress(ConnectionError):
        while True:
            await socket.send_bytes(await answers.get())


def _seconds(latency: Any) -> float:
    return min(latency, MOST_LEAD) if is_number(latency, 0, 1e6) else 0.0


def _read(text: str) -> object:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None
