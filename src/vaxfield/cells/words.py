"""What the words in a cell mean, in English, French, Spanish, Portuguese and German."""

import re
import unicodedata


def fold(text: str) -> str:
    """Only the letters and digits, in lower case and without accents: "Não sei" is "naosei"."""
    return "".join(c for c in unicodedata.normalize("NFKD", text).casefold() if c.isalnum())


def folded(words: str) -> frozenset[str]:
    """A set of folded words from a list with commas."""
    return frozenset(fold(word) for word in words.split(","))


def same_key(text: str) -> str:
    """What two spellings of one coded value share: case, spacing and a trailing ".0" are dropped."""
    plain = " ".join(unicodedata.normalize("NFKC", text).casefold().split())
    return re.sub(r"^([+-]?\d+)[.,]0+$", r"\1", plain)
