"""Accounts, sessions and tokens. Only hashes of passwords and secrets are stored."""

import hashlib
import re
import secrets
import threading
import unicodedata
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from functools import cache
from typing import Literal

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from sqlalchemy import Connection, exists, select

from harvester.store import Store
from harvester.store.schema import credentials, users
from portal.annotations import rate_limits
from portal.errors import RequestError

Kind = Literal["session", "token"]

SESSION_LIFE = timedelta(days=14)
TOKEN_ID_LENGTH = 8
_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
_PASSWORD_LENGTHS = range(8, 1025)
_hasher = PasswordHasher()
# Hashing a password takes 64 MB, so only a few are hashed at once.
_hashing = threading.Semaphore(4)


@dataclass(frozen=True)
class User:
    name: str
    is_moderator: bool


def is_valid_name(name: str) -> bool:
    return _NAME.fullmatch(name) is not None


def add(store: Store, name: str, password: str, *, is_moderator: bool) -> None:
    if not is_valid_name(name):
        raise RequestError(400, f"{name!r} cannot name a user: use up to 64 letters, digits, '.', '-' and '_'.")
    password_hash = _hash(password)
    with store.write() as connection:
        if name.lower() in (each.lower() for each in connection.scalars(select(users.c.name))):
            raise RequestError(
                400, f"There is, or was, a user {name!r} already. `nestor user password` reopens a closed account."
            )
        connection.execute(users.insert().values(name=name, password_hash=password_hash, is_moderator=is_moderator))


def set_password(store: Store, name: str, password: str | None) -> None:
    """Set a password, or with None close the account. Either way the user's sessions and tokens are revoked."""
    password_hash = None if password is None else _hash(password)
    with store.write() as connection:
        _update(connection, name, password_hash=password_hash)
        connection.execute(credentials.delete().where(credentials.c.user_name == name))


def set_moderator(store: Store, name: str, is_moderator: bool) -> None:
    with store.write() as connection:
        _update(connection, name, is_moderator=is_moderator)


def list_users(connection: Connection) -> list[tuple[User, bool, list[str]]]:
    """Each user, whether the account is open, and the ids of its tokens."""
    tokens = connection.execute(
        select(credentials).where(credentials.c.kind == "token").order_by(credentials.c.created_at)
    ).all()
    return [
        (
            User(row.name, row.is_moderator),
            bool(row.password_hash),
            [t.digest[:TOKEN_ID_LENGTH] for t in tokens if t.user_name == row.name],
        )
        for row in connection.execute(select(users).order_by(users.c.name))
    ]


def any_open(connection: Connection) -> bool:
    """Whether any account is open. Until one is, nobody can write annotations."""
    return bool(connection.scalar(select(exists().where(users.c.password_hash.is_not(None)))))


def sign_in(store: Store, name: str, password: str, address: str) -> str:
    """Check the password, and return the secret of a new session."""
    name = name if is_valid_name(name) else ""
    with store.write() as connection:
        # Count the attempt before checking the password, or many parallel guesses would all pass the limit.
        attempt = rate_limits.spend(
            connection, rate_limits.login(name, address), "Too many failed attempts. Try again in 15 minutes."
        )
        stored = connection.scalar(select(users.c.password_hash).where(users.c.name == name))
    try:
        with _hashing:
            # Verify a dummy hash for an unknown name, so that the timing does not reveal which names exist.
            _hasher.verify(stored or _dummy_hash(), _normalise(password))
    except VerificationError:
        raise RequestError(401, "That name and password do not match.") from None
    with store.write() as connection:
        rate_limits.refund(connection, attempt)
        expired = credentials.c.created_at < datetime.now(UTC) - SESSION_LIFE
        connection.execute(credentials.delete().where(credentials.c.kind == "session", expired))
    return issue(store, name, "session")


def issue(store: Store, name: str, kind: Kind) -> str:
    secret = secrets.token_hex(32)
    with store.write() as connection:
        if not is_valid_name(name) or not connection.scalar(select(users.c.password_hash).where(users.c.name == name)):
            raise RequestError(400, f"There is no open account {name!r}.")
        connection.execute(
            credentials.insert().values(digest=digest(secret), user_name=name, kind=kind, created_at=datetime.now(UTC))
        )
    return secret


def identify(store: Store, secret: str, kind: Kind) -> User | None:
    query = select(users.c.name, users.c.is_moderator, credentials.c.created_at).join(
        credentials, credentials.c.user_name == users.c.name
    )
    with store.read() as connection:
        row = connection.execute(
            query.where(credentials.c.digest == digest(secret), credentials.c.kind == kind)
        ).first()
    is_live = row and (kind == "token" or row.created_at + SESSION_LIFE > datetime.now(UTC))
    return User(row.name, row.is_moderator) if row and is_live else None


def revoke(store: Store, name: str, kind: Kind, digest_prefix: str = "") -> int:
    chosen = credentials.c.digest.startswith(digest_prefix, autoescape=True)
    with store.write() as connection:
        return connection.execute(credentials.delete().filter_by(user_name=name, kind=kind).where(chosen)).rowcount


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def csrf_token(cookie: str) -> str:
    """The CSRF token for a cookie. Another site cannot compute it, since it cannot read the cookie."""
    return digest(f"csrf {cookie}")


def _update(connection: Connection, name: str, **values: object) -> None:
    if (
        not is_valid_name(name)
        or not connection.execute(users.update().where(users.c.name == name).values(values)).rowcount
    ):
        raise RequestError(400, f"There is no user {name!r}.")


def _hash(password: str) -> str:
    if len(password) not in _PASSWORD_LENGTHS:
        raise RequestError(400, f"A password has from {_PASSWORD_LENGTHS[0]} to {_PASSWORD_LENGTHS[-1]} characters.")
    return _hasher.hash(_normalise(password))


def _normalise(password: str) -> bytes:
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


@cache
def _dummy_hash() -> str:
    return _hasher.hash(secrets.token_hex(32))
