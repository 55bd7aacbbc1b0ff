"""The parts that a column can play, and the headers that people give each."""

from vaxfield.cells.headers import Role
from vaxfield.cells.words import folded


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


CASES = Role("cases", folded("total cases, all cases, number of cases, n cases, cas, casos, Fälle"))
INDEX = Role("index", folded("index case, is index, cas index, caso índice, Indexfall"), "index")
