"""Articles, prepositions, pronouns and auxiliaries in the six languages: words that say nothing of a subject.

Words that are also common subjects in the same language are left out, such as the English "will", "may" and "can".
"""

from indexer.analysis import words

_CERTAIN = {
    "en": """a about an and any are as at be been being between both but by could did do does during each either for
        from had has have having he her his how i if in into is it its me my nor of on onto or our she should some such
        than that the their them then there these they this those through to toward towards upon was we were what when
        where whether which while who whom whose why with within would you your""",
    "it": """a ad agli ai al alla alle allo che con cui da dagli dai dal dalla dalle degli dei del della delle dello di
        durante e è ed fra gli i il in la le lo negli nei nel nella nelle o per quali sono su sugli sui sul sulla sulle
        tra un una uno""",
    "fr": """à au aux avec ce ces cet cette chez dans de des du elle en entre et il ils je la le les leur leurs mes ou
        où par pour que quel quelle quelles quels qui sa ses sont sur un une y""",
    "de": """am an auf aus bei beim bis das dass dem der des die durch ein eine einem einen einer eines es für gibt ich
        im in ist mit nach oder sich sind über um und vom von während welche wie wo zu zum zur zwischen""",
    "nl": """aan bij dat de der deze die dit een en het hun ik in is met mijn naar of om op over te tijdens tot tussen
        uit van voor waar wat welke zijn""",
    "es": """a al con cuáles de del desde dónde durante e el en entre hasta la las lo los mis o para por qué que se
        sobre su sus un una unas unos y""",
}
# Each of these is a subject or a name in another of the languages, so it needs a sign of its own language beside it.
_DOUBTFUL = {
    "en": "am us",
    "it": "come dove era ha ho mi mia mio si sua suo",
    "fr": "comment est ma mon pendant son suis",
    "de": "den hat mein meine meinem meinen meiner mir was",
    "nl": "ben den door er hoe mij ten ter",
    "es": "cómo es hay me mi son",
}
#: What stands before an apostrophe, as in "l'œuvre" and "dell'archivio", and what follows one, as in "I'm" and "Ada's".
ELIDED = frozenset("all c d dall dell j l n nell qu quest s sull un".split())  # noqa: SIM905
CLITICS = frozenset("d ll m re s ve".split())  # noqa: SIM905


def _with_and_without_accents(text: str) -> frozenset[str]:
    return frozenset(text.split() + words(text))


#: By language. They are listed with and without their accents, so that "thé" is not taken for "the".
CERTAIN = {language: _with_and_without_accents(text) for language, text in _CERTAIN.items()}
DOUBTFUL = {language: _with_and_without_accents(text) for language, text in _DOUBTFUL.items()}
#: The certain ones of any language.
ALL = frozenset[str]().union(*CERTAIN.values())
