"""Pages for people. Each is one document, with no script and nothing to fetch."""

from upcross.api.pages.routes import router

__all__ = ["router"]
