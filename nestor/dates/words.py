"""The words that dates are made of, in lower case and without accents."""

import re
import unicodedata


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


MONTHS = _words(
    """
    january february march april may june july august september october november december
    jan feb febr mar apr jun jul aug sep sept oct nov dec
    gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre
    genn magg giu lug ago sett ott dic
    janvier fevrier mars avril mai juin juillet aout septembre octobre decembre janv fev fevr avr juil juill
    januar janner februar marz maerz juni juli oktober dezember okt dez
    januari februari maart mei augustus mrt
    enero febrero abril mayo junio julio septiembre setiembre octubre noviembre diciembre ene abr
    janeiro fevereiro maio junho julho setembro outubro novembro dezembro
    """
)
SEASONS = _words(
    """
    spring summer autumn fall winter primavera autunno inverno printemps ete automne hiver fruhjahr fruhling sommer
    herbst voorjaar lente zomer najaar herfst verano otono invierno
    """
)
CIRCA = _words("circa ca c approximately approx around vers um gegen omstreeks rond hacia aprox early mid late")
JOINERS = _words("to through thru and or a au et ou al e bis und oder tot en y")
#: These stand within a date, as in "3rd of May" and "3 de mayo de 1850".
FILLERS = _words("of de del")
ORDINAL_ENDINGS = _words("st nd rd th er o")

_EXACT = MONTHS | JOINERS | FILLERS | ORDINAL_ENDINGS
_PLAIN = (
    _EXACT
    | SEASONS
    | CIRCA
    | _words(
        """
        s the between from ad bc bce ce b d century centuries half quarter first second third last
        eleventh twelfth thirteenth fourteenth fifteenth sixteenth seventeenth eighteenth nineteenth twentieth twenty
        sec secc secolo secoli anni meta prima seconda inizio fine dal duecento trecento quattrocento cinquecento
        seicento settecento ottocento novecento dieci venti trenta quaranta cinquanta sessanta settanta ottanta novanta
        siecle siecles annees debut milieu fin moitie premiere seconde du eme
        jahrhundert jahrhunderts jh jahre anfang mitte ende halfte erste zweite des
        eeuw jaren begin midden eind helft eerste tweede ste
        siglo siglos seculo anos decada principios mediados finales mitad primera segunda
        """
    )
)
_LETTERS = re.compile(r"[^\W\d_]+")
_ROMAN = re.compile(r"[ivx]{1,5}(?:e|eme)?")
_DOUBT = re.compile(r"[?\[(]|^\W|[-/]\W*$|\d-(?:-|\W*,)")
_OTHER_SIGN = re.compile(r"[^\x00-\x7f]")
_PUNCTUATION = str.maketrans(dict.fromkeys("–—‐‑‒−~～", "-") | dict.fromkeys("’‘`´", "'") | {"°": "o", "…": "..."})


def fold(text: str) -> str:
    """In lower case, without accents, with single spaces, and with ASCII's digits, hyphen and apostrophe."""
    if not text.isascii():
        text = _OTHER_SIGN.sub(_folded_sign, unicodedata.normalize("NFKD", text.translate(_PUNCTUATION)))
    return " ".join(text.lower().split())


def _folded_sign(match: re.Match[str]) -> str:
    sign = match[0]
    return "" if unicodedata.combining(sign) else str(unicodedata.decimal(sign, sign))


def is_plain(text: str) -> bool:
    """Whether the text has only the words of a date or a period, as "ca. May 1850" and "late 19th century" do."""
    return all(word in _PLAIN or _ROMAN.fullmatch(word) for word in _LETTERS.findall(fold(text)))


def is_exact(text: str) -> bool:
    """Whether the text has only days, months and years, with no sign of doubt and no open end."""
    folded = fold(text)
    return _EXACT.issuperset(_LETTERS.findall(folded)) and not _DOUBT.search(folded)
