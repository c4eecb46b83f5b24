"""The errors that the portal turns into HTTP responses."""

from nestor import NestorError


class RequestError(NestorError):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


class OverloadError(RequestError):
    def __init__(self) -> None:
        super().__init__(503, "Too many requests like this one are being served just now. Try again soon.")


class ClientGoneError(NestorError):
    """Raised to stop work on a request whose client has disconnected."""
