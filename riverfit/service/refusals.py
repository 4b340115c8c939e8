"""Requests that are sound, but cannot be met."""

from http import HTTPStatus


class Refusal(Exception):
    def __init__(self, status: HTTPStatus, message: str) -> None:
        super().__init__(message)
        self.status = status


def too_large(megabytes: float) -> Refusal:
    message = f"The files of a fit may have {megabytes:g} MB in all. Zip them, or start with a higher --upload-mb."
    return Refusal(HTTPStatus.REQUEST_ENTITY_TOO_LARGE, message)
