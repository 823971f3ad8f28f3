"""The web page and its files."""

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from irslink import examples, web
from irslink.runtime.faults import NotFound

# Scripts come only from here, so a name in an orbit file can never run. Plotly styles its plots inline.
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; frame-ancestors 'self'"


def add_routes(router: APIRouter) -> None:
    files = web.files() | {f"{name}.json": path for name, path in examples.files().items()}

    @router.get("/", include_in_schema=False)
    async def index() -> Response:
        return FileResponse(
            files["index.html"], headers={"content-security-policy": _POLICY, "cache-control": "no-cache"}
        )

    @router.get("/static/{name}", include_in_schema=False)
    async def static(name: str) -> Response:
        if name not in files or name == "index.html":
            raise NotFound("The page has no such file.")
        return FileResponse(files[name], headers={"cache-control": "max-age=3600" if ".min." in name else "no-cache"})
