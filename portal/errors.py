"""Refusals, with the HTTP status that each stands for."""

from nestor import NestorError


class RefusalError(NestorError):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status
