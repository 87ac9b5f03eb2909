"""Finding the passwords in a database URL, however their keys are spelt and wherever they are nested."""

import re
from collections.abc import Iterator
from urllib.parse import quote, quote_plus, unquote, unquote_plus

import sqlalchemy as sa

_SECRET_WORD = re.compile(r"(?:pass|pw|secret|token|key|credential)\w*", re.IGNORECASE)
_SEPARATORS = re.compile(r"""[\s=&;:@'"\\]+""")
# All that is shown of a query. A list of what to hide could never be complete.
_SHOWN_KEYS = ("host", "hostaddr", "port", "dbname", "user", "service", "sslmode")
_PLAIN_VALUE = re.compile(r"[\w./,-]*")
_SHORTEST_PIECE = 3  # a shorter one would match all over a message


def shown_query(url: sa.URL) -> dict[str, tuple[str, ...]]:
    """The part of the query that says which database is meant."""
    return {
        key: tuple(values)
        for key, values in url.normalized_query.items()
        if key in _SHOWN_KEYS and all(map(_PLAIN_VALUE.fullmatch, values))
    }


def has_stray_password(url: sa.URL, text: str) -> bool:
    """A mistyped query, or a bare @ in one, makes its password part of a name that would be shown."""
    before_host = _decoded(text.rpartition("@")[0])
    if url.username and re.search(rf"\?.*{_SECRET_WORD.pattern}=", before_host, re.IGNORECASE):
        return True
    return any("=" in _decoded(name or "") for name in (url.host, url.database))


def secrets_of(url: sa.URL, text: str) -> list[str]:
    """Every form in which a message might repeat one, the longest first. `text` is the URL as it was written."""
    secrets = {url.password or "", *_in_query(text.partition("?")[2])}
    if written := re.match(r"[^/]*//[^:/]*:([^@]*)@", text):
        secrets.add(written[1])
    forms = {form for secret in secrets for form in _forms(secret) if form.strip()}
    return sorted(forms, key=len, reverse=True)


def _in_query(query: str) -> Iterator[str]:
    follows_secret = False
    for part in query.split("&"):
        key, _, value = part.partition("=")
        decoded = _decoded(part)
        word = _SECRET_WORD.search(decoded)
        if value and key not in _SHOWN_KEYS:  # with its key, so that a harmless value is not hidden elsewhere
            yield part
        if _SECRET_WORD.search(_decoded(key)):
            yield value
        if word:  # inside `options`, say, or with its `=` encoded
            yield from _pieces(decoded[word.end() :])
        elif "@" in decoded:  # a URL inside the URL
            yield from _pieces(decoded.rpartition("@")[0].rpartition(":")[2])
        if follows_secret and not word and key not in _SHOWN_KEYS:  # the rest of a password that has a bare &
            yield from _pieces(_decoded(key))
        follows_secret = follows_secret or bool(word)


def _pieces(text: str) -> Iterator[str]:
    """A server splits options into words, and quotes the one that it dislikes."""
    first, *others = _SEPARATORS.split(text.strip(" =:'\""))
    yield first
    yield from (piece for piece in others if len(piece) >= _SHORTEST_PIECE)


def _forms(secret: str) -> Iterator[str]:
    for form in (secret, unquote(secret), unquote_plus(secret), _decoded(secret)):
        yield from (form, repr(form)[1:-1], " ".join(form.split()))
        yield from (quote(form, safe="", errors="replace"), quote_plus(form, errors="replace"))


def _decoded(text: str) -> str:
    """However many times it was encoded."""
    while (plainer := unquote_plus(text)) != text:
        text = plainer
    return text
