"""JSON in requests and replies."""

import asyncio
import json
import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response

BODY_WAIT_S = 10.0


def _is_number(value: Any) -> bool:
    return (type(value) is float and math.isfinite(value)) or (type(value) is int and abs(value) < 2**53)


def _list_of(fits: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, list) and all(map(fits, value))


KINDS: dict[str, Callable[[Any], bool]] = {
    "text": lambda value: isinstance(value, str),
    "a number": _is_number,
    "a length": lambda value: isinstance(value, str) or _is_number(value),
    "a list": lambda value: isinstance(value, list),
    "true or false": lambda value: isinstance(value, bool),
    "a list of numbers": _list_of(_is_number),
    "a list of names": _list_of(lambda value: isinstance(value, str)),
}


def reply(content: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    headers = {"Cache-Control": "no-store", "X-Content-Type-Options": "nosniff", **(headers or {})}
    return Response(json.dumps(content, allow_nan=False) + "\n", status, headers, "application/json")


async def read_object(request: Request, limit_bytes: int, keys: str) -> dict[str, Any]:
    try:
        body = json.loads(await _read_bytes(request, limit_bytes))
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise HTTPException(400, f"The body must be a JSON object. Its keys are {keys}.")
    return body


async def read_body(
    request: Request, limit_bytes: int, kinds: Mapping[str, str], required: Collection[str]
) -> dict[str, Any]:
    """Return the request's JSON object, whose keys are among `kinds`. A null counts as left out."""
    keys = ", ".join(f'"{key}"' for key in kinds)
    body = await read_object(request, limit_bytes, keys)
    for key, value in body.items():
        if key not in kinds:
            raise HTTPException(400, f'"{key[:40]}" is no key of this route. Its keys are {keys}.')
        if value is not None and not KINDS[kinds[key]](value):
            raise HTTPException(400, f'"{key}" must be {kinds[key]}.')
    for key in required:
        if body.get(key) is None:
            raise HTTPException(400, f'The body lacks "{key}", which is {kinds[key]}.')
    return {key: value for key, value in body.items() if value is not None}


async def _read_bytes(request: Request, limit_bytes: int) -> bytearray:
    too_long = HTTPException(413, f"The body is longer than {limit_bytes} bytes.")
    if int(request.headers.get("content-length", 0)) > limit_bytes:
        raise too_long
    data = bytearray()
    try:
        async with asyncio.timeout(BODY_WAIT_S):
            async for chunk in request.stream():
                data += chunk
                if len(data) > limit_bytes:
                    raise too_long
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "The body did not arrive whole.", {"Connection": "close"}) from None
    return data
