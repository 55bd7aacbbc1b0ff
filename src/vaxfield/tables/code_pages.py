"""Which code page a text is in, judged by whether its words could be words of some language."""

import re
import unicodedata
from typing import NamedTuple

_WESTERN = ("cp1252", "mac_roman", "cp850")
_COMMON_LETTERS = "áàâãäçéèêëíîïñóôõöúùûüœß"
_SIGNS = "\xa0°ºª¿¡–—‘’“”«»…€£µ±≤≥½²·•™®©§×"
# Marks that open a word, close it or join two, and signs that stand alone.
_PUNCTUATION = re.compile(r"^[«“‘„¿¡±≤≥]|[»”“’…°²™®،؛؟]$|[\xa0’–—·×]|(?<![^nN])[ºª°]|^[µ£€½©§•«»№]$|^µ(?=[gl])")
_MOST_WORDS = 500
_CONVINCING = 0.75


class _Spelling(NamedTuple):
    """A language's letters beyond a to z, and a pattern of what its words do not have."""

    letters: str
    never: str = "$^"


_WESTERN_SPELLINGS = (
    _Spelling("àâçéèêëîïôùûüœ", r"^è(?![vz]e)|è[aiouyk]|[cs]zê|iê|ê[bdk]|[^o]ù|û$"),  # French
    _Spelling("áéíñóúü", r"ñ(?![aeiouáéíóú])"),  # Spanish
    _Spelling("áàâãçéêíóôõúü", r"õ(?!e)|ã[^oesi]|[cs]zê|ê[bdk]"),  # Portuguese
    _Spelling("äöüßé", r"[aio][äö]"),  # German
    _Spelling("àèéìòù", r"[ìù].|[aeiy]ò$|^è.|[èò][aeiouk]"),  # Italian
    _Spelling("åæøäöé", r"[aeiouy][æøäö]|ø[ai]|[ptb]øe"),  # Nordic languages
)
_SPELLINGS = {
    **dict.fromkeys(_WESTERN, _WESTERN_SPELLINGS),
    "cp1250": (
        _Spelling("ąćęłńóśźż", r"^[ąęń]|[ńćś][aeiouy]"),  # Polish
        _Spelling("áäčďéěíľĺňóôřšťúůýž", r"^[ěůý]|[aeiouy]ě|[^aeiouyáéíóúůýě]ř[^aeiouyáéíěů]"),  # Czech and Slovak
        _Spelling("áéíóöőúüű"),  # Hungarian
        _Spelling("ăâîşţ", r"[kwy]"),  # Romanian
        _Spelling("čćđšž"),  # Croatian, Bosnian and Slovene
    ),
    "cp1254": (_Spelling("âçğıîöşûü", r"^ğ"),),  # Turkish
    "cp1251": (_Spelling("абвгдеёжзийклмнопрстуфхцчшщъыьэюяіїєґўђјљњћџ", r"[a-z]|^[ъыь]"),),
    "cp1256": (_Spelling("".join(map(chr, range(0x621, 0x653))) + "پچژکگ", r"[a-z]|ة."),),
}
# In another script every byte is some letter, so most of a text's letters must also be the commonest.
_COMMONEST = {"cp1251": "оеаинтсрвлкмді", "cp1256": "اليمونرتبةدعس"}


def likely_code_pages(sample: bytes) -> list[str]:
    """The code page to use, and then others that might be right. The list is empty if none is likely."""
    words = list(dict.fromkeys(re.findall(rb"[A-Za-z\x80-\xff]+", sample)))
    words = [word for word in words if not word.isascii()][:_MOST_WORDS]
    fits = {page: _fit(page, [word.decode(page, "replace") for word in words]) for page in _SPELLINGS}
    western_fit = max(fits[page] for page in _WESTERN)
    others = sorted((page for page in fits if page not in _WESTERN and fits[page] >= 0.5), key=lambda x: -fits[x])
    if others and fits[others[0]] > western_fit and fits[others[0]] >= _CONVINCING:
        return others
    accents = {page: _accent_score(sample.decode(page, "replace")) for page in _WESTERN}
    western = max(_WESTERN, key=lambda page: (fits[page] >= _CONVINCING, accents[page]))
    if western_fit >= _CONVINCING or accents[western] > 0.5:
        return [western, *others]
    from charset_normalizer import from_bytes  # it knows many more, but needs more text than a small table has

    match = from_bytes(sample).best()
    if match is not None and not match.encoding.startswith("utf"):
        return [match.encoding, *others]
    return [western, *others] if accents[western] > 0 else others


def _fit(page: str, words: list[str]) -> float:
    """The share of the words that are spelled as in one language, or in any of the Western ones."""
    spelled = [[_is_spelled(word, spelling) for word in words] for spelling in _SPELLINGS[page]]
    if page in _WESTERN:
        return sum(map(any, zip(*spelled, strict=True))) / len(words)
    share = max(map(sum, spelled)) / len(words)
    if page in _COMMONEST:
        letters = [letter for letter in "".join(words).lower() if letter.isalpha()]
        common = sum(letter in _COMMONEST[page] for letter in letters) / max(len(letters), 1)
        return share * min(0.3 + common, 0.9 + common / 10)
    return share


def _is_spelled(text: str, spelling: _Spelling) -> bool:
    is_latin = max(spelling.letters) < "\u0250"
    for word in _PUNCTUATION.sub(" ", text).split():
        lower = word.replace("İ", "i").lower()
        if not (word.isascii() or word.replace("ß", "").isupper() or word[1:] == lower[1:]):
            return False
        if any(not letter.isascii() and letter not in spelling.letters for letter in lower):
            return False
        if not word.isascii() and re.search(spelling.never, lower):
            return False
        if is_latin and re.fullmatch(r"[^a-z]{2,}", lower):
            return False
    return True


def _accent_score(text: str) -> float:
    """From 0 to 1, how far the accents fall as they do in Western words."""
    scores = []
    for match in list(re.finditer(r"[^\x00-\x7f]", text))[:2000]:
        at, letter = match.start(), match[0]
        before, after = text[at - 1 : at] or " ", text[at + 1 : at + 2] or " "
        if not (before + after).isascii() and re.search(r"[^\x00-\x7f]{3}", text[max(at - 2, 0) : at + 3]):
            scores.append(0.0)  # a word of nothing but accents is another script
        elif letter in _COMMON_LETTERS:
            scores.append(1.0 if before.isalpha() or after.isalpha() else 0.4)
        elif letter.lower() in _COMMON_LETTERS:
            scores.append(0.0 if before.islower() else 0.9)
        elif letter in _SIGNS:
            scores.append(0.3 if before.isalpha() and after.isalpha() and letter not in "’\xa0–" else 0.8)
        else:
            scores.append(0.3 if unicodedata.category(letter) == "Ll" else 0.0)
    return sum(scores) / max(len(scores), 1)
