"""The response types that the endpoints share, and the base URL of their links."""

from fastapi import Request, Response
from pydantic import BaseModel


class GeoJsonResponse(Response):
    """GeoJSON that is already encoded."""

    media_type = "application/geo+json"


class ErrorBody(BaseModel):
    """Why a request cannot be answered, and how to correct it."""

    code: str
    description: str


def base_url(request: Request) -> str:
    """Return the server's address as the client knows it, without a trailing slash."""
    return str(request.base_url).rstrip("/")
