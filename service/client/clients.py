"""The blocking and the asyncio client, which differ only in how they wait."""

import asyncio
import time
from collections.abc import AsyncGenerator, Generator, Mapping
from contextlib import aclosing, closing
from typing import TYPE_CHECKING, Any

from websockets.asyncio.client import connect as connect_async
from websockets.exceptions import WebSocketException
from websockets.sync.client import connect

from affectd.service.client.address import DEFAULT_URL, PATIENCE, Address
from affectd.service.client.cursor import Cursor, Received
from affectd.service.client.markers import MarkerPoster

if TYPE_CHECKING:
    from affectd.service.messages import EstimateMessage

_FAILURES = (OSError, EOFError, WebSocketException)
_GOODBYE = 0.2  # seconds; the server's goodbye may be queued behind messages that nobody will read


class _Base:
    def __init__(
        self,
        url: str = DEFAULT_URL,
        *,
        session: str = "default",
        token: str | None = None,
        reconnect: bool = True,
    ) -> None:
        """`url` is the server's address, or a session's ws:// address. Nothing is opened yet.

        With `reconnect`, a loop outlasts a lost connection, a stopped session and a restart.
        """
        self._address, self._reconnect = Address.parse(url, session, token), reconnect
        self._markers = MarkerPoster(self._address)
        self._socket_options: dict[str, Any] = {
            "additional_headers": self._address.headers,
            "proxy": None if self._address.is_loopback else True,
            "open_timeout": PATIENCE,
            "close_timeout": _GOODBYE,
            "max_size": None,  # or each reconnection would fail at the same message
        }


class Client(_Base):
    """One session of a server. Every refusal and failure is a `UserError`."""

    def messages(self, since: int | None = None) -> Generator[Received, None, None]:
        """What is new, or what follows the `seq` `since` (0: all), until the session finishes."""
        cursor = Cursor(self._address, since, reconnect=self._reconnect)
        while not cursor.is_done:
            try:
                with connect(cursor.open(), **self._socket_options) as socket:
                    while cursor.is_reading:
                        yield from cursor.receive(socket.recv())
            except _FAILURES as error:
                yield from cursor.lose(error)
                time.sleep(cursor.pause())

    def estimates(self, since: int | None = None) -> Generator["EstimateMessage", None, None]:
        """Only the estimates among `messages`, with those whose values are None."""
        with closing(self.messages(since)) as messages:
            for message in messages:
                if message["type"] == "estimate":
                    yield message

    def mark(
        self,
        label: str,
        *,
        duration: float | None = None,
        values: Mapping[str, float] | None = None,
        at: float | None = None,
    ) -> float:
        """Post a marker, and return its time on the session's clock, in seconds.

        `at` is from `time.perf_counter()`. Without it, the server stamps the marker on arrival.
        """
        return self._markers.post(label, duration, values, at)


class AsyncClient(_Base):
    """`Client` for asyncio."""

    async def messages(self, since: int | None = None) -> AsyncGenerator[Received, None]:
        cursor = Cursor(self._address, since, reconnect=self._reconnect)
        while not cursor.is_done:
            try:
                async with connect_async(cursor.open(), **self._socket_options) as socket:
                    while cursor.is_reading:
                        for message in cursor.receive(await socket.recv()):
                            yield message
            except _FAILURES as error:
                for change in cursor.lose(error):
                    yield change
                await asyncio.sleep(cursor.pause())

    async def estimates(self, since: int | None = None) -> AsyncGenerator["EstimateMessage", None]:
        async with aclosing(self.messages(since)) as messages:
            async for message in messages:
                if message["type"] == "estimate":
                    yield message

    async def mark(
        self,
        label: str,
        *,
        duration: float | None = None,
        values: Mapping[str, float] | None = None,
        at: float | None = None,
    ) -> float:
        return await asyncio.to_thread(self._markers.post, label, duration, values, at)
