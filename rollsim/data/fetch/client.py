"""HTTP requests that back off on errors and keep a key out of logs, messages and redirects."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from time import sleep
from typing import Any
from urllib.parse import quote, quote_plus

import requests
from tenacity import RetryCallState, Retrying, retry_if_result, stop_after_attempt, wait_exponential

from rollsim.base.errors import InputError, RunError
from rollsim.data.reading import limits

KEY_HEADER = "x-api-key"
_ATTEMPTS = 5
_TIMEOUT_S = 60
_LONGEST_WAIT_S = 300
_SHORTEST_KEY = 8
"""Anything shorter is no real key, and masking it in a reply could alter the values."""
_PASSING_FAULTS = (0, 408, 429, *range(500, 600))
_URL_LOGGERS = ("urllib3.connectionpool", "urllib3.connection", "urllib3.poolmanager", "urllib3.util.retry")


@dataclass(frozen=True)
class Reply:
    status: int
    """0 if the connection failed, and then `body` names the fault."""
    body: bytes
    retry_after_s: int = 0


class _Session(requests.Session):
    def rebuild_auth(self, prepared_request: requests.PreparedRequest, response: requests.Response) -> None:
        """ESIOS redirects to storage that rejects the key, and no other server should see it."""
        prepared_request.headers.pop(KEY_HEADER, None)
        super().rebuild_auth(prepared_request, response)  # type: ignore[no-untyped-call]


class Client:
    """The connection to one publisher. `pause_s` is left between requests."""

    def __init__(self, title: str, address: str, key: str, key_variable: str, pause_s: float) -> None:
        self.title, self.address, self.key = title, address.rstrip("/"), key
        self._key_variable, self._pause_s = key_variable, pause_s
        self._session = _Session()
        self._session.headers["User-Agent"] = "rollsim"
        self._has_asked = False

    @contextmanager
    def connected(self) -> Iterator[None]:
        """urllib3 logs each address that it asks for, and ENTSO-E's key is part of the address."""
        loggers = [logging.getLogger(name) for name in _URL_LOGGERS]
        for logger in loggers:
            logger.addFilter(self._mask_record)
        try:
            with self._session:
                yield
        finally:
            for logger in loggers:
                logger.removeFilter(self._mask_record)

    def get(self, path: str, query: Mapping[str, Any], headers: Mapping[str, str] | None = None) -> Reply:
        """The server's answer, once it gives one that asking again would not change."""
        if self._has_asked:
            sleep(self._pause_s)
        self._has_asked = True
        retrying = Retrying(
            retry=retry_if_result(lambda reply: reply.status in _PASSING_FAULTS),
            stop=stop_after_attempt(_ATTEMPTS),
            wait=_wait_s,
            sleep=sleep,
            retry_error_callback=_last_reply,
        )
        reply: Reply = retrying(self._attempt, path, query, headers)
        if reply.status in _PASSING_FAULTS:
            fault = f"HTTP {reply.status}" if reply.status else reply.body.decode()
            raise RunError(
                f"{self.title} failed {_ATTEMPTS} times in a row ({fault}). Run the same command later: it continues "
                "from what is already downloaded."
            )
        if reply.status == 403 and KEY_HEADER in (headers or ()):
            raise InputError(
                f"{self.title} refused the key, or its firewall blocked the request (HTTP 403). The firewall may block "
                "a valid key after many requests, or from a VPN or a cloud server. Run the same command later or from "
                "another network: it continues from what is already downloaded. If that fails, check "
                f"{self._key_variable}."
            )
        if reply.status in (401, 403) and self.key:
            raise InputError(f"{self.title} refused the key (HTTP {reply.status}). Check {self._key_variable}.")
        return reply

    def _attempt(self, path: str, query: Mapping[str, Any], headers: Mapping[str, str] | None) -> Reply:
        """An exception's text holds the address, so only its kind is kept."""
        try:
            with self._session.get(
                self.address + path, params=query, headers=headers, timeout=_TIMEOUT_S, stream=True
            ) as response:
                body = bytearray()
                for chunk in response.iter_content(1 << 16):
                    body += chunk
                    limits.check_size(len(body), f"The reply of {self.title}")
        except requests.RequestException as error:
            return Reply(0, type(error).__name__.encode())
        asked = response.headers.get("Retry-After", "")
        is_data = response.ok and (body.startswith(b"PK") or len(self.key) < _SHORTEST_KEY)
        masked = bytes(body) if is_data else self._mask(body.decode("latin-1")).encode("latin-1")
        return Reply(response.status_code, masked, int(asked) if asked.isdecimal() else 0)

    def _mask(self, text: str) -> str:
        if not self.key:
            return text
        for form in (self.key, quote(self.key), quote_plus(self.key)):
            text = text.replace(form, "***")
        return text

    def _mask_record(self, record: logging.LogRecord) -> bool:
        record.msg, record.args = self._mask(record.getMessage()), None
        return True


def _last_reply(state: RetryCallState) -> Reply:
    assert state.outcome is not None
    reply: Reply = state.outcome.result()
    return reply


def _wait_s(state: RetryCallState) -> float:
    return min(max(wait_exponential(multiplier=2)(state), _last_reply(state).retry_after_s), _LONGEST_WAIT_S)
