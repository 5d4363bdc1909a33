"""Sends the state of the work to each open page, as server-sent events.

A page gets whole states and no history, so one that opens in the middle of a run sees what the others see.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Callable, Mapping
from typing import Any

from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool

GLANCE = 0.05  # seconds between looks for changes
# Each page keeps one of the six connections that a browser opens to a server. Stop must always find a free one.
MOST_PAGES = 4


def as_json(content: object) -> str:
    """The content for the page, with null for NaN and infinity, and any other kind of object as its text."""
    return to_json(content, inf_nan_mode="null", fallback=str).decode()


class Topic:
    """A state that pages follow. Whoever changes it calls `touch`, which costs nothing while no page is open."""

    def __init__(self, state: Callable[[], Any], rest: float = 0.0) -> None:
        """`state` gives the present state as JSON, and `rest` is the least time between two events, in seconds."""
        self.state, self.rest, self.version = state, rest, object()

    def touch(self) -> None:
        self.version = object()


class Feed:
    """Keeps a stream open to each page, and calls `page_left` with the name of one whose stream has ended."""

    def __init__(self, topics: Mapping[str, Topic], page_left: Callable[[str], None]) -> None:
        self._topics, self._page_left, self._closed = topics, page_left, False
        self._streams: list[object] = []  # the oldest first

    async def follow(self, page: str) -> AsyncIterator[str]:
        """Yields an event for each topic, and again whenever it has changed, until too many newer pages are open."""
        sent: dict[str, object] = {}  # the version of each topic that this page has
        due = dict.fromkeys(self._topics, 0.0)
        self._streams.append(stream := object())
        try:
            yield "retry: 1000\n\n"
            while not self._closed:
                if stream not in self._streams[-MOST_PAGES:]:
                    yield "event: dismissed\ndata: null\n\n"
                    return
                for name, topic in self._topics.items():
                    if sent.get(name) is not topic.version and time.monotonic() >= due[name]:
                        sent[name], due[name] = topic.version, time.monotonic() + topic.rest
                        yield f"event: {name}\ndata: {as_json(await run_in_threadpool(topic.state))}\n\n"
                await asyncio.sleep(GLANCE)
        finally:
            self._streams.remove(stream)
            self._page_left(page)

    def close(self) -> None:
        """Ends the streams, for which the server would otherwise wait."""
        self._closed = True
