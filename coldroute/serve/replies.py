"""The kinds of reply that the routes share."""

from fastapi import Request, Response
from pydantic import BaseModel


class GeoJsonResponse(Response):
    """GeoJSON that is already encoded."""

    media_type = "application/geo+json"


class Refusal(BaseModel):
    """Why a request cannot be answered, and how to mend it."""

    code: str
    description: str


def base_url(request: Request) -> str:
    """Return the server's address as the client knows it, without a last slash."""
    return str(request.base_url).rstrip("/")
