"""What a cell says in reply to a question of yes or no."""

import re
from dataclasses import dataclass
from enum import Enum

from vaxfield.cells.words import fold, folded, same_key


class Answer(Enum):
    """What a cell says in reply to a question of yes or no."""

    NO = 0
    YES = 1
    UNKNOWN = 2


_YES = folded("yes, y, true, t, oui, o, vrai, sí, s, verdadero, sim, verdadeiro, ja, j, wahr, checked")
_NO = folded("no, n, false, f, non, faux, falso, não, nein, falsch, unchecked")
_UNKNOWN = folded(
    "na, nan, null, unknown, unk, uncertain, unsure, not sure, don't know, do not know, doesn't know, "
    "does not know, dk, not known, nk, missing, not recorded, no record, no data, no information, "
    "not available, not applicable, not stated, not reported, not asked, no answer, refused, "
    "undetermined, unclear, nd, ns, inconnu, inconnue, incertain, incertaine, ne sait pas, "
    "je ne sais pas, ne sais pas, nsp, manquant, non renseigné, non disponible, indéterminé, "
    "desconocido, desconocida, incierto, incierta, no sabe, no sé, no se sabe, no lo sé, ns/nc, ns/nr, "
    "sin dato, sin datos, sin información, se desconoce, no consta, ignorado, ignorada, desconhecido, "
    "desconhecida, incerto, incerta, não sabe, não sei, não informado, sem informação, unbekannt, "
    "no response, no info, unknown status, not documented, pending, lost to follow-up, non documenté, non précisé, "
    "no aplica, no recuerda, não lembra, não se aplica, "
    "unsicher, ungewiss, unklar, weiß nicht, ich weiß nicht, nicht bekannt, keine Angabe, k.A., fehlend"
)
_SIGNS = {
    **dict.fromkeys(("1", "+", "(+)", "✓", "✔"), Answer.YES),
    **dict.fromkeys(("0", "(-)"), Answer.NO),
    **dict.fromkeys(("", "?", "??", "???", "-", "--", "–", "—", ".", "(.)", "s/i", "s/d", "s.i."), Answer.UNKNOWN),
}
_QUALIFIER = re.compile(r"\s+[-–—]\s*|\s*[-–—]\s+|\s*[(,;:/]\s*")
_CODED = re.compile(r"\d{1,2}\s*[-–=.,:)]\s*([^\W\d_].*)")


def is_unknown(text: str) -> bool:
    """Whether a cell is blank or says that nobody knows."""
    return _SIGNS.get(same_key(text)) is Answer.UNKNOWN or fold(text) in _UNKNOWN


@dataclass(frozen=True)
class Vocabulary:
    """The words for yes and no in one kind of column, beyond those that serve in any."""

    yes: frozenset[str] = frozenset()
    no: frozenset[str] = frozenset()
    qualified: bool = False  # whether these words too may have a qualifier

    def answer(self, text: str) -> Answer | None:
        """What a cell says, or None if that is not certain. A qualifier may follow: "Yes - card"."""
        whole = self._plain(text)
        if whole is not None:
            return whole
        if coded := _CODED.fullmatch(text.strip()):  # a code with its label: "2 - No"
            return self.answer(coded[1])
        head, *rest = _QUALIFIER.split(text.strip(), maxsplit=1)
        if not rest:
            head, *rest = re.split("[-_]", text.strip(), maxsplit=1)
            # "yes_card" is a yes, but "no_card" and "non-responder" are not a no.
            if not rest or self._plain(head) is not Answer.YES:
                return None
        # "Case - discarded" shows that only a bare yes or no is safe to qualify in any column.
        first = self._plain(head) if self.qualified else Vocabulary()._plain(head)
        contradicted = self._plain(rest[0]) not in (None, first) or re.match(r"0\b", rest[0])
        return None if len(head) < 2 or head.isdigit() or contradicted else first

    def _plain(self, text: str) -> Answer | None:
        sign, word = _SIGNS.get(same_key(text)), fold(text)
        if sign is not None:
            return sign
        if word in _YES or word in self.yes:
            return Answer.YES
        if word in _NO or word in self.no:
            return Answer.NO
        return Answer.UNKNOWN if word in _UNKNOWN else None


def _with_negations(words: str, negations: str, extra_yes: str, extra_no: str, *, qualified: bool) -> Vocabulary:
    yes = folded(words)
    return Vocabulary(
        yes | folded(extra_yes),
        frozenset(prefix + word for prefix in folded(negations) for word in yes) | folded(extra_no),
        qualified,
    )


STATUS_WORDS = _with_negations(
    "vaccinated, vacc, vax, vaxxed, immunised, immunized, inoculated, vacciné, vaccinée, vaccinés, "
    "vacunado, vacunada, vacunados, vacinado, vacinada, vacinados, geimpft",
    "un, not, non, no, never, pas, jamais, não, nunca, nicht",
    "fully vaccinated",
    "sin vacunar, sin vacuna, sem vacina",
    qualified=True,
)
OUTCOME_WORDS = _with_negations(
    "case, ill, sick, infected, diseased, cas, malade, infecté, infectée, caso, enfermo, enferma, "
    "infectado, infectada, doente, Fall, krank, erkrankt, infiziert",
    "un, not, non, no, not a, pas, não, nicht, kein",
    "positive, pos, positif, positivo, positiva, positiv",
    "well, healthy, negative, neg, négatif, negativo, negativa, negativ, sain, sano, sana, sadio, saudável, gesund",
    qualified=False,
)
MARK_WORDS = Vocabulary(yes=folded("x, index, index case, primary, imported"), no=folded("contact, secondary, local"))


def is_answer(text: str) -> bool:
    """Whether a cell would be understood in a column of status or of outcome."""
    return STATUS_WORDS.answer(text) is not None or OUTCOME_WORDS.answer(text) is not None
