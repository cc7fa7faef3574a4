"""Parsers for grammar.lark."""

import re
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree
from lark import __version__ as lark_version
from lark.exceptions import UnexpectedInput, UnexpectedToken

from pybalance.errors import BuildError
from pybalance.native.cache import cached, digest

_GRAMMAR = Path(__file__).with_name("grammar.lark")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}


def make_parser(*start: str, **options: Any) -> Lark:
    """Its tables take a second to work out, so they are kept in the cache."""
    grammar, made = _GRAMMAR.read_text(encoding="utf-8"), []

    def load(folder: Path) -> None:
        made.append(Lark(grammar, parser="lalr", start=list(start), cache=str(folder / "tables"), **options))

    entry = cached(f"grammar-{digest(part.encode() for part in (grammar, lark_version, *start, *options))}", load)
    if not made:
        load(entry)
    return made[0]


@cache
def _source_parser() -> Lark:
    return make_parser("file", propagate_positions=True)


@lru_cache(maxsize=512)  # the library is read again for each plant of a user's
def parse_source(text: str, file: Path) -> Tree[Token]:
    try:
        return _source_parser().parse(text)
    except UnexpectedInput as error:
        found = str(error.token) if isinstance(error, UnexpectedToken) else text[error.pos_in_stream or 0]
        what = f"{found[:40]!r} cannot stand here" if found else "the text ends too early"
        if isinstance(error, UnexpectedToken) and "SEMICOLON" in error.accepts:
            what += "; a semicolon may be missing before it"
        raise BuildError(f"{file}, line {error.line}: {what}. Correct the Modelica text there.") from None


def unquoted(literal: str) -> str:
    """The text of a string literal."""
    return re.sub(r"\\(.)", lambda found: _ESCAPES.get(found[1], found[1]), literal[1:-1], flags=re.DOTALL)
