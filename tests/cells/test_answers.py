"""Words for yes, no and unknown."""

import pytest
from helpers import counts_of, note
from line_lists import five_people

import vaxfield
from vaxfield.cells.answers import STATUS_WORDS, Answer


@pytest.mark.parametrize(
    "pair",
    [
        "yes/no",
        "Y/n",
        "1/0",
        "1.0/0.0",
        "1,0/0,0",
        "TRUE/False",
        "vaccinated/unvaccinated",
        " Vaccinated /NOT  vaccinated",
        "oui/non",
        "O/N",
        "vacciné/non-vacciné",
        "Vaccinée/pas vaccinée",
        "VRAI/FAUX",
        "sí/no",
        "vacunado/no vacunada",
        "sim/não",
        "vacinado/não vacinado",
        "ja/nein",
        "geimpft/ungeimpft",
        "WAHR/nicht geimpft",
        "Yes - card/No - refused to say why",
        "Oui - oral/Non",
        "Yes (recall)/no",
        "yes-card/no",
        "1 - Yes/2 - No",
        "(+)/(-)",
        "1-Sim/2-Não",
        "1=Yes/2. No",
        "yes_card/no",
        "Checked/Unchecked",
    ],
)
def test_ways_to_say_vaccinated(pair):
    assert counts_of(vaxfield.cohort(five_people(*pair.split("/")))) == [(None, 1, 3, 1, 2)]


@pytest.mark.parametrize(
    "word",
    [
        None,
        " ",
        "NA",
        "n/a",
        "#N/A",
        "Unknown",
        "uncertain",
        "don’t know",
        "?",
        "ne sait pas",
        "Inconnu",
        "non renseigné",
        "no sé",
        "No sabe",
        "desconocido",
        "não sabe",
        "ignorado",
        "weiß nicht",
        "unbekannt",
        "no data",
        "S/I",
        "no_response",
        "(.)",
    ],
)
def test_ways_to_say_unknown(word):
    result = vaxfield.cohort(five_people("yes", "no", word))
    assert counts_of(result) == [(None, 1, 3, 1, 2)]
    assert "1 person of unknown vaccination status, of whom 1 was a case" in note(result, "unknown_status")


@pytest.mark.parametrize(
    "text",
    [
        "no card",
        "no_card",
        "Vaccinated: 0 doses",
        "Yes/No",
        "non-responder",
        "No, don't know",
        "partial",
        "-1",
        "0.5",
        "1-4",
        "u",
    ],
)
def test_doubtful_words_are_not_guessed(text):
    assert STATUS_WORDS.answer(text) is None
    assert STATUS_WORDS.answer("Yes - date unknown") is Answer.YES


@pytest.mark.parametrize(
    "text",
    [
        "Yes (incomplete)",
        "Yes (<7 days)",
        "Vaccinated (saline)",
        "Yes - mother only",
        "Yes or unknown",
        "No - card lost",
        "Oui (partiel)",
        "Non - carte non vue",
        "Sí, pero no seguro",
        "Sim (menos de 14 dias)",
        "Ja (Placebo)",
        "Ja?",
    ],
)
def test_a_qualifier_that_could_matter_is_not_dropped(text):
    assert STATUS_WORDS.answer(text) is None


@pytest.mark.parametrize(
    "text", ["Yes (mother's recall)", "Oui - selon la mère", "Sí (con tarjeta)", "Sim - cartão", "Ja, laut Impfpass"]
)
def test_the_source_of_a_yes_is_harmless(text):
    assert STATUS_WORDS.answer(text) is Answer.YES
