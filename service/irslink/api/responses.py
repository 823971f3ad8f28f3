"""Answers and faults as HTTP responses."""

import json
from typing import Any

from fastapi import Request, Response

from irslink.runtime.messages import Answer

_RETRY_AFTER_S = {409: 1, 429: 5, 503: 1}


def problem_response(problem: dict[str, Any], headers: dict[str, str] | None = None) -> Response:
    status, headers = problem["status"], dict(headers or {})
    if status in _RETRY_AFTER_S:
        headers["retry-after"] = str(_RETRY_AFTER_S[status])
    if status == 401:
        headers["www-authenticate"] = "Bearer"
    return Response(json.dumps(problem), status, headers, "application/problem+json")


def answer_response(request: Request, answer: Answer, hit: bool | None = None) -> Response:
    headers = answer.headers if hit is None else answer.headers | {"x-cache": "hit" if hit else "miss"}
    if headers["etag"] in request.headers.get("if-none-match", ""):
        return Response(None, 304, {name: headers[name] for name in ("etag", "x-cache")})
    return Response(answer.body, 200, headers)
