"""The parts that a column can play, and the headers that people give each."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from vaxfield.errors import flag
from vaxfield.tables.words import fold, folded

# Only legends that agree with the usual reading: "(0=yes)" must not be passed over.
_LEGEND = re.compile(
    r"(?i)\s*[(\[]\s*(%|n|(y|yes|o|oui|s[ií]?m?|j|ja|1)\s*/\s*(n\w*|0)(\s*/[^=)]*)?|0\s*/\s*1"
    r"|((1\s*=\s*yes|0\s*=\s*no)\W*){2})\s*[)\]]\s*$"
)


def header_keys(header: str) -> set[str]:
    """The forms in which a header is matched: whole, without a legend "(y/n)", and without a form's group."""
    bare = _LEGEND.sub("", header)
    return {fold(header), fold(bare), fold(bare.rpartition("/")[2])} - {""}


@dataclass(frozen=True)
class Role:
    """A part in an analysis. `option` is the keyword with which a user names the column, if there is one."""

    name: str
    synonyms: frozenset[str]
    option: str = ""

    def matches(self, header: str) -> bool:
        """Whether a header is one of the usual ones for this part."""
        return self.among(header_keys(header))

    def among(self, keys: set[str]) -> bool:
        """`matches`, for headers that are already in the form of `header_keys`."""
        return fold(self.name) in keys or not keys.isdisjoint(self.synonyms)

    def remedy(self) -> str:
        """How a user settles which column this is."""
        return f"Name the column with {flag(self.option)}." if self.option else f'Head one column "{self.name}".'


def _joined(first: str, second: str) -> frozenset[str]:
    links = ("", "in", "among", "chez", "en", "entre", "de", "of")
    pairs = [(a, b) for a in folded(first) for b in folded(second)]
    return frozenset(x + link + y for a, b in pairs for x, y in ((a, b), (b, a)) for link in links)


_VACCINATED = (
    "vaccinated, vacc, vac, vax, immunised, immunized, vacciné, vaccinés, vacunados, vacinados, geimpft, Geimpfte"
)
_UNVACCINATED = (
    "unvaccinated, not vaccinated, non-vaccinated, unvacc, unvac, unvax, unimmunised, unimmunized, "
    "non vacciné, non vaccinés, no vacunados, não vacinados, ungeimpft, Ungeimpfte, nicht geimpft"
)
_CASES = "cases, case, ill, sick, infected, events, n cases, number of cases, cas, malades, casos, Fälle, Erkrankte"
_TOTAL = (
    "total, totals, n, number, population, pop, people, size, at risk, denominator, effectif, nombre, "
    "población, população, gesamt, Anzahl"
)

VACCINATED_CASES = Role("vaccinated_cases", _joined(_VACCINATED, _CASES), "vaccinated_cases")
VACCINATED_TOTAL = Role("vaccinated_total", _joined(_VACCINATED, _TOTAL), "vaccinated_total")
UNVACCINATED_CASES = Role("unvaccinated_cases", _joined(_UNVACCINATED, _CASES), "unvaccinated_cases")
UNVACCINATED_TOTAL = Role("unvaccinated_total", _joined(_UNVACCINATED, _TOTAL), "unvaccinated_total")
FOUR_COUNTS = (VACCINATED_CASES, VACCINATED_TOTAL, UNVACCINATED_CASES, UNVACCINATED_TOTAL)

VACCINATED = Role(
    "vaccinated",
    folded(
        "vaccination, vaccination status, vaccine status, vaccinated status, vacc, vacc status, vax, "
        "vax status, is vaccinated, immunised, immunized, immunisation status, immunization status, "
        "vacciné, vaccinée, statut vaccinal, état vaccinal, vacunado, vacunada, vacunado/a, vacunación, "
        "estado vacunal, estado de vacunación, vacinado, vacinada, vacinado(a), vacinação, estado vacinal, "
        "situação vacinal, geimpft, Impfung, Impfstatus"
    ),
    "vaccinated",
)
CASE = Role(
    "case",
    folded(
        "cases, ill, illness, sick, infected, infection, disease, diseased, is case, case status, cas, "
        "malade, malades, caso, casos, enfermo, enferma, doente, infectado, Fall, Fälle, krank, erkrankt"
    ),
    "case",
)
_PEOPLE = (
    "people, persons, participants, subjects, children, pupils, students, patients, individuals, enrolled, "
    "personnes, enfants, personas, niños, pessoas, crianças, Personen, Kinder"
)
_HOW_MANY = folded(f"{_PEOPLE}, cantidad, quantidade") | _joined(
    "number, no, n, nb, num, total, nombre, número", _PEOPLE
)
TOTAL = Role("total", folded(_TOTAL) | _HOW_MANY, "total")
COUNT = Role("count", folded("freq, frequency, counts, fréquence, frecuencia, frequência, Häufigkeit"), "count")
HOUSEHOLD_SIZE = Role("household_size", folded("size, hh size, family size, members, taille, tamaño, tamanho, Größe"))
HOUSEHOLDS = Role(
    "households",
    folded("number of households, n households, families, count, frequency, ménages, hogares, domicílios, Haushalte"),
)


@dataclass(frozen=True)
class Wanted:
    """The headers that an analysis looks for, which also tell its sheet, delimiter and header row."""

    roles: tuple[Role, ...] = ()
    named: tuple[str, ...] = ()

    def score(self, cells: Iterable[str]) -> int:
        """How many of the wanted columns a row would head."""
        texts = [cell for cell in cells if 0 < len(cell) < 200]
        keys = {key for text in texts for key in header_keys(text)}
        found = sum(role.among(keys) for role in self.roles)
        return found + 2 * sum(fold(name.partition("=")[0]) in keys for name in self.named)
