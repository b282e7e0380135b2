"""Asking again when Prefect's server answers 503, because its UI does not.

SQLite refuses at once a transaction that began by reading, if another has written since. Nothing of it is kept,
so the same request can be made again. Prefect's own client does that, and the UI's Submit shows an error instead.
"""

import asyncio

from starlette.types import ASGIApp, Message, Receive, Scope, Send

BUSY = 503
WAITS_SECONDS = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)


def patient(app: ASGIApp) -> ASGIApp:
    async def answer(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await app(scope, receive, send)
        heard: list[Message] = []
        for wait in WAITS_SECONDS:
            if not await _was_busy(app, dict(scope), _from_the_start(heard, receive), send):
                return None
            await asyncio.sleep(wait)
        return await app(scope, _from_the_start(heard, receive), send)

    return answer


def _from_the_start(heard: list[Message], receive: Receive) -> Receive:
    """The request: what earlier tries have read of it, and then the rest."""
    again = list(heard)

    async def next_message() -> Message:
        if again:
            return again.pop(0)
        heard.append(await receive())
        return heard[-1]

    return next_message


async def _was_busy(app: ASGIApp, scope: Scope, receive: Receive, send: Send) -> bool:
    """Pass on any other answer."""
    is_busy = False

    async def unless_busy(message: Message) -> None:
        nonlocal is_busy
        is_busy = is_busy or message.get("status") == BUSY
        if not is_busy:
            await send(message)

    try:
        await app(scope, receive, unless_busy)
    except Exception:  # Starlette raises the database's error again once it has answered
        if not is_busy:
            raise
    return is_busy
