"""Words that say little of which record this is, or that have several spellings. Case-folded, without accents."""

_MONTH_NAMES = (
    "january jan januar januari janvier janv gennaio enero",
    "february feb febr februar februari fevrier fevr febbraio febrero",
    "march mar marz maart mars marzo",
    "april apr avril avr aprile abril",
    "may mai mei maggio mayo",
    "june jun juni juin giugno junio",
    "july jul juli juillet juil luglio julio",
    "august aug augustus aout agosto",
    "september sep sept septembre settembre septiembre",
    "october oct oktober okt octobre ottobre octubre",
    "november nov novembre noviembre",
    "december dec dezember dez decembre dicembre diciembre",
)
#: The one spelling of each word of a date. An empty one is dropped.
DATE_WORDS = {
    **{name: str(number) for number, names in enumerate(_MONTH_NAMES, 1) for name in names.split()},
    **dict.fromkeys(["circa", "ca", "c", "approximately", "approx", "about", "vers", "um"], "circa"),
    **dict.fromkeys(["undated", "nd", "sd", "oj"], "undated"),
    **dict.fromkeys(["st", "rd", "th", "er", "to", "bis", "inclusive"], ""),
}

#: Titles of these words alone stand in almost every archive.
GENERIC_TITLE_WORDS = frozenset(
    """
    correspondence letters photographs photos clippings miscellaneous misc miscellany general notes minutes reports
    report annual financial finances accounts publications printed material materials newspaper articles writings
    diaries maps scrapbooks ephemera personal biographical subject files file folder box other various and
    correspondance divers comptes photographies corrispondenza carteggio varie miscellanea fotografie korrespondenz
    schriftwechsel fotos verschiedenes allgemeines correspondentie diversen notulen correspondencia varios fotografias
    """.split()  # noqa: SIM905
)

#: What the titles of fonds have beside the name of their creator.
FONDS_WORDS = frozenset(
    """
    papers records collection collections archive archives fonds family manuscripts letters personal the of and to
    fondo archivio carte famiglia raccolta di del della papiers famille de du des la nachlass bestand archiv sammlung
    familie der von archief collectie van het archivo coleccion familia
    """.split()  # noqa: SIM905
)
