"""Text as a search compares it. It is folded here, as SQLite and PostgreSQL disagree on the case of non-ASCII."""

import unicodedata


def folded(text: str) -> str:
    """Without differences of letter case, of Unicode form, or of spacing. Stored text was folded by this too."""
    caseless = unicodedata.normalize("NFKC", text).casefold()
    # Turkish pairs İ with i and I with ı, which casefold keeps apart.
    caseless = caseless.replace("i\N{COMBINING DOT ABOVE}", "i").replace("ı", "i")
    storable = caseless.replace("\0", "\N{REPLACEMENT CHARACTER}")  # PostgreSQL takes no NUL
    return " ".join(unicodedata.normalize("NFKC", storable).split())


def words(text: str) -> list[str]:
    """The folded words of a query, each once."""
    return list(dict.fromkeys(folded(text).split()))


def searchable(*texts: str | None) -> str:
    """A line for each text. A word of a query has no line break, so it never matches across two of them."""
    return "\n".join(folded(text) for text in texts if text)
