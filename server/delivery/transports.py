"""Wraps requests and smtplib, because Apprise says only whether all of a notification went well.

The wrappers learn each failure's cause, keep a retry from those who have already answered for good, and apply the
shared trust. For a restricted target they also stop redirects and connections to link-local addresses. They act only
inside `Progress.attempt`.
"""

import contextlib
import contextvars
import re
import smtplib
import socket
import ssl
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote, urlsplit

import requests
from requests.adapters import HTTPAdapter

from ..common import tls
from . import link_local
from .message import Undelivered, mail_refusal, refusal, unreachable


class Progress:
    """How far one message has got, over all attempts to send it."""

    def __init__(self, text: str, is_verified: bool, is_restricted: bool) -> None:
        self.is_restricted = is_restricted
        self.is_verified = is_verified  # false for an address with `verify=no`
        self.faults: list[Undelivered] = []  # of the latest attempt
        self.is_mail = self.was_answered = False
        self.answers: dict[tuple[str, str], requests.Response] = {}  # the final ones, by address and body
        self.recipients: dict[str, Undelivered | None] = {}  # of mail: refused for good, or None if it was taken
        self._words = re.findall(r"[A-Za-z]+", text)

    @contextlib.contextmanager
    def attempt(self) -> Iterator[None]:
        self.faults, self.was_answered = [], False
        token = _progress.set(self)
        try:
            yield
        finally:
            _progress.reset(token)

    def is_carried_by(self, request: str) -> bool:
        """Tell the message itself from a login or a look-up, which must be made afresh."""
        request = unquote(request)
        return all(word in request for word in self._words)


_progress: contextvars.ContextVar[Progress | None] = contextvars.ContextVar("progress", default=None)
_plain_send, _plain_getaddrinfo = requests.Session.send, socket.getaddrinfo
_plain_connect, _plain_starttls = smtplib.SMTP.__init__, smtplib.SMTP.starttls
_plain_login, _plain_sendmail = smtplib.SMTP.login, smtplib.SMTP.sendmail


class _TrustingAdapter(HTTPAdapter):
    def init_poolmanager(self, *arguments: Any, **options: Any) -> None:
        super().init_poolmanager(*arguments, **options, ssl_context=tls.client_context())

    def cert_verify(self, conn: Any, url: str, verify: Any, cert: Any) -> None:
        super().cert_verify(conn, url, verify, cert)
        if verify is True:  # requests would add a list of its own
            conn.ca_certs = None


class _LinkLocalError(OSError):
    pass


def _getaddrinfo(*arguments: Any, **options: Any) -> Any:
    """Check the very answer that is connected to, so that a name cannot change after its check."""
    found, progress = _plain_getaddrinfo(*arguments, **options), _progress.get()
    if progress is not None and progress.is_restricted and link_local.has_link_local(found):
        raise _LinkLocalError
    return found


def _unreachable(error: Exception) -> Undelivered:
    cause: BaseException | None = error
    while cause is not None and not isinstance(cause, _LinkLocalError):
        cause = cause.__cause__ or cause.__context__
    return Undelivered("its host is link-local, so nothing was sent", tries=1) if cause else unreachable(error)


def _send_restricted(session: requests.Session, request: requests.PreparedRequest, **options: Any) -> requests.Response:
    url = str(request.url)
    is_proxied = requests.utils.select_proxy(url, options.get("proxies") or {})  # then only the proxy is connected to
    if is_proxied and link_local.leads_to_link_local(urlsplit(url).hostname or ""):
        raise requests.ConnectionError from _LinkLocalError()
    return _plain_send(session, request, **{**options, "allow_redirects": False})


def _send(session: requests.Session, request: requests.PreparedRequest, **options: Any) -> requests.Response:
    if (progress := _progress.get()) is None:
        return _plain_send(session, request, **options)
    key = url, body = str(request.url), str(request.body)
    if url.startswith("https:") and options.get("verify", True) and type(session.get_adapter(url)) is HTTPAdapter:
        session.mount("https://", _TrustingAdapter())
    send = _send_restricted if progress.is_restricted else _plain_send
    try:
        response = progress.answers[key] if key in progress.answers else send(session, request, **options)
    except requests.RequestException as error:
        progress.faults.append(_unreachable(error))
        raise
    progress.was_answered, fault = True, None
    if not response.ok or (progress.is_restricted and response.is_redirect):
        fault = refusal(response.status_code, response.headers.get("Retry-After") or _stated_wait(response))
        progress.faults.append(fault)
    if (fault is None or fault.tries == 1) and progress.is_carried_by(url + body):
        progress.answers[key] = response
    return response


def _stated_wait(answer: requests.Response) -> str | None:
    """Telegram says it in the body."""
    with contextlib.suppress(ValueError, KeyError, TypeError):
        return str(answer.json()["parameters"]["retry_after"])
    return None


@contextlib.contextmanager
def _noting_faults(what: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:  # which all of smtplib's errors are
        if (progress := _progress.get()) is not None:
            progress.faults.append(_mail_fault(what, error))
        raise


def _mail_fault(what: str, error: OSError) -> Undelivered:
    if isinstance(error, smtplib.SMTPResponseException):
        return mail_refusal(what, error.smtp_code)
    if isinstance(error, smtplib.SMTPNotSupportedError) or type(error) is smtplib.SMTPException:
        return Undelivered(f"the mail server does not support {what}", tries=1)
    return _unreachable(error)


def _trusting(context: ssl.SSLContext | None) -> ssl.SSLContext | None:
    """Older versions of Apprise check no mail server's certificate."""
    progress = _progress.get()
    return tls.client_context() if progress is not None and progress.is_verified else context


def _connect(client: smtplib.SMTP, *arguments: Any, **options: Any) -> None:
    if isinstance(client, smtplib.SMTP_SSL):
        client.context = _trusting(client.context) or client.context
    with _noting_faults("the connection"):
        _plain_connect(client, *arguments, **options)


def _starttls(client: smtplib.SMTP, *, context: ssl.SSLContext | None = None) -> tuple[int, bytes]:
    with _noting_faults("STARTTLS"):
        return _plain_starttls(client, context=_trusting(context))


def _login(client: smtplib.SMTP, *arguments: Any, **options: Any) -> tuple[int, bytes]:
    with _noting_faults("the login"):
        return _plain_login(client, *arguments, **options)


def _sendmail(client: smtplib.SMTP, from_addr: str, to_addrs: Any, *arguments: Any, **options: Any) -> Any:
    """Report no failure to Apprise, so that it goes on to the other recipients."""
    if (progress := _progress.get()) is None:
        return _plain_sendmail(client, from_addr, to_addrs, *arguments, **options)
    progress.is_mail = True
    everyone = [to_addrs] if isinstance(to_addrs, str) else list(to_addrs)
    outcomes = {each: progress.recipients.get(each) for each in everyone}
    if pending := [each for each in everyone if each not in progress.recipients]:
        try:
            refused = _plain_sendmail(client, from_addr, pending, *arguments, **options)
            outcomes |= {each: mail_refusal("a recipient", code) for each, (code, _) in refused.items()}
        except smtplib.SMTPRecipientsRefused as error:  # a 421 ends the session before the rest are asked
            outcomes |= {each: mail_refusal("a recipient", error.recipients.get(each, (421,))[0]) for each in pending}
        except OSError as error:
            what = "the sender" if isinstance(error, smtplib.SMTPSenderRefused) else "the message"
            outcomes |= dict.fromkeys(pending, _mail_fault(what, error))
    progress.recipients |= {each: fault for each, fault in outcomes.items() if fault is None or fault.tries == 1}
    progress.faults += filter(None, outcomes.values())
    return {}


for _owner, _name, _wrapper in (
    (socket, "getaddrinfo", _getaddrinfo),
    (requests.Session, "send", _send),
    (smtplib.SMTP, "__init__", _connect),
    (smtplib.SMTP, "starttls", _starttls),
    (smtplib.SMTP, "login", _login),
    (smtplib.SMTP, "sendmail", _sendmail),
):
    setattr(_owner, _name, _wrapper)
