"""Units as people and loggers spell them, and their conversion to °C, metres and seconds."""

import re
import unicodedata
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple


class Unit(NamedTuple):
    """``(value - zero) * scale`` is in °C, metres or seconds."""

    quantity: str
    scale: float = 1.0
    zero: float = 0.0


# Patterns for a whole spelling, in lower case and without blanks, points or a degree sign.
_SPELLINGS = {
    "c|celsius|cent[ií]grad[eio]s?|цельси.|[摄攝摂]氏度?|섭씨": Unit("temperature"),
    "f|fahrenheit|фаренгейт.?|[华華]氏度?|화씨": Unit("temperature", 5 / 9, 32.0),
    "k|kel[vw]ins?|кельвин.?": Unit("temperature", 1.0, 273.15),
    "mk|millikelvins?": Unit("temperature", 1e-3, 273_150.0),
    "rankine": Unit("temperature", 5 / 9, 491.67),
    "m|met(re|er)s?|м": Unit("length"),
    "cm|centimet(re|er)s?|см": Unit("length", 0.01),
    "mm|millimet(re|er)s?|мм": Unit("length", 0.001),
    "um|μm": Unit("length", 1e-6),
    'in|inch(es)?|"': Unit("length", 0.0254),
    "ft|foot|feet": Unit("length", 0.3048),
    "s|secs?|se[gk]|second[eios]?s?|se[gk]und[aeoy]?[nrs]?|saniye|с|сек(унд.?)?|秒|초": Unit(
        "time"
    ),
    "ms|mse[ckg]s?|millis|mill?ise[ckg][ou]nd.{0,2}|мс|毫秒": Unit("time", 1e-3),
    "us|μs|[uμ]secs?|micros|mi[ck]rose[ckg][ou]nd.{0,2}|мкс": Unit("time", 1e-6),
    "ns|nanoseconds?": Unit("time", 1e-9),
    "mins?|minuu?t[a-z]{0,5}|dakika|мин(ут.?)?|分[钟鐘]?|분": Unit("time", 60.0),
    "h|hrs?|hours?|stunden?|heures|horas|uur|uren|ч|час(ы|ов)?|小时": Unit("time", 3600.0),
    "days?|tagen?|jours|d[ií]as": Unit("time", 86400.0),
    "[mμu]?v|(m|milli|micro)?volts?|m?a|amps|[mk]?w|(k|kilo)?(ohms?|ω)": Unit("other"),
    "[kmh]?pa|m?bar|psi|hz|rpm|%|%?rh|m/s|k?g|n|ml": Unit("other"),
}
_UNITS = {re.compile(spellings): unit for spellings, unit in _SPELLINGS.items()}
_DEGREE_WORD = "deg(?:rees?|rés?)?|gra(?:d|dos?|di|den|us?)|градус(?:ы|ов)?"
# What stands for a degree sign in plain ASCII, or when it is read in the wrong code page.
_DEGREE = re.compile(rf"^(?:{_DEGREE_WORD}|[o*'?]|[^\0-\x7fμδ]{{1,3}})(?=[cfk])|(?<=^[cfk])°$")
_BRACKETED = re.compile(r"[(\[{]((?:[^()\[\]{}]|\([^()]*\)){1,60})[)\]}]")
_SUFFIX = re.compile(
    r"(?:[\s_,/-]+|(?=°)|(?<=[a-z])(?=(?:[CFK]|Ms|Sec|Min|Mm|Cm)$))"
    r"((?i:(?:deg|gra[du])[a-zé]*[ _]|° )?[^\s_,/°-]+|°\w)$"
)
# Sensor A, a type K thermocouple and a speed in m_s have endings that only look like units.
_LOOKALIKE = re.compile(r"(?i:type[\s_-]*k|[\s_](?:m|kg|k|c|w)[_/][a-z]+|[\s-][agn])$")


COUNTER = re.compile(
    r"(?i)(sample|scan|index|record|reading|count|row|n[or]?|#)\W*(n[or]|number)?\W*"
)
TIME_NAME = re.compile(
    r"(?i)time|elapsed|clock|zeit|tiempo|temp[os]\b|tijd|czas|время|时间|時間|^(?-i:t)(?![^\W_])"
)
_SCALED = re.compile(
    r"(?i)(?<![a-z])[x×*/] ?10+\b|\b(0[.,]0*1|1/10+) ?(°|[cfks]\b|ms|sec)|tenths"
    r"|(deci|centi|milli) ?(c\b|deg|°)"
)
# Words that can only be meant as a unit, though labkit converts none of them.
_FOREIGN = {
    "temperature": re.compile(
        r"(?i)°.+|degr|fahr.*|faren.*|kelv.*|rankine|r[eé]aumur|adc|counts|bits|lsb"
    ),
    "time": re.compile(r"[md]|(?i:std|mn|ticks?|cycles|frames|samples|steps|weeks|months|years)"),
}
_NO_TIME_UNIT = re.compile(
    r"(?i)(time|date|stamp|elapsed|rel(ative)?|abs(olute)?|total|local|utc|gmt|unix|posix|epoch"
    r"|since|from|start|run|trial|real|sim(ulation|ulated)?|corrected|[\W\d_])*"
)


@lru_cache(maxsize=2000)
def find_unit(spelling: str) -> Unit | None:
    """The unit that ``spelling`` means, if it is one that labkit knows.

    >>> find_unit("Deg F").quantity
    'temperature'
    """
    plain = re.sub(r"[\s._()\[\]]", "", unicodedata.normalize("NFKC", spelling).lower())
    if spelling in ("OK", "Ok", "ok"):  # not °K
        return None
    plain = _DEGREE.sub("", plain.replace("°с", "°c"))  # the first с is Cyrillic
    return next((unit for pattern, unit in _UNITS.items() if pattern.fullmatch(plain)), None)


def quantity_of(spelling: str) -> str:
    """What a unit measures, or "" if it is not known."""
    unit = find_unit(spelling)
    return unit.quantity if unit else ""


def split_name(name: str) -> tuple[str, str]:
    """A column's name without its unit, and the unit as written ("" if there is none).

    >>> split_name("Temp, °F (S/N: 97)"), split_name("position_cm"), split_name("T (filtered)")
    (('Temp', '°F'), ('position', 'cm'), ('T (filtered)', ''))
    """
    plain = unicodedata.normalize("NFKC", name[:200].replace("º", "°"))
    brackets = list(_BRACKETED.finditer(plain))[::-1]
    for found in brackets:
        if find_unit(found[1]):
            return plain[: found.start()].strip(" _,"), found[1].strip()
    for found in brackets:  # a unit that labkit does not convert, such as W/m²K
        if re.search(r"[/°%·^]|^h+:m+|^m+:s+", found[1]) and re.fullmatch(
            r"(?!S/N).{1,12}", found[1]
        ):
            return plain[: found.start()].strip(" _,"), found[1].strip()
    bare = _BRACKETED.sub("", plain).strip()
    if len(bare) > 1 and bare.lower() not in ("in", "min", "bar", "of") and find_unit(bare):
        return name, bare
    suffix = _SUFFIX.search(bare)
    if suffix and suffix.start() and find_unit(suffix[1]) and not _LOOKALIKE.search(bare):
        return bare[: suffix.start()].removesuffix(" in"), suffix[1]
    within = re.search(r"(?i)(°|(?<![a-z])deg[ _]?)[cfk](?![a-z])", bare)
    return name, within[0] if within else ""


def unit_in_words(name: str, quantity: str) -> str:
    """What a name says of its unit, known or not, given that it is a time or a temperature.

    ``split_name`` cannot assume so much: "Min Temp" and "Second probe" hold no unit.

    >>> [unit_in_words(name, "time") for name in ("Minutes elapsed", "Zaman (dk)", "Time (UTC)")]
    ['Minutes', 'dk', '']
    """
    name = unicodedata.normalize("NFKC", name[:200])
    words = _words(name)
    known = {
        find_unit(word): word
        for before, word in pairwise(["", *words])
        if quantity_of(word) == quantity
        and (len(word) > 1 or (before.lower().startswith("temp") and word in "CFK"))
    }
    if known:
        return " and ".join(known.values())
    if foreign := [word for word in words if _FOREIGN[quantity].fullmatch(word)]:
        return foreign[0]
    # A time has one sensor, so what follows it is its unit; "T (base)" names a place.
    places = r"\[([^]]*)\]|\((R[ae]?|m[CK]|.?.?[\x80-\xff\u2000-\u20ff\ufffd].?)\)"
    # "(grader F)" is some word for degrees; "(type K)" and "(probe F)" are not.
    places += r"|\((?!(?i:t[iy]p|sens|prob|sond|ch|[ck]anal|p[io]))([^\W\d]+\.? ?(?<![A-Z])[FKR])\)"
    # A unit is in the plural, as in "(furlongs)"; so are a few places.
    places += r"|\((?!(?:side|wall|tube|plate|probe|sensor|thermocouple)s)([a-z]{3,}[^sui\W]s)\)"
    if quantity == "time":
        places = r"[(\[{]([^)\]}]*)|(?:[/,]|[ _](?:in|en|em)[ _])([^/,(\[]+)$"
    said = ["".join(groups).strip() for groups in re.findall(places, name)]
    return next((words for words in said if not _NO_TIME_UNIT.fullmatch(words)), "")


def possible_time_unit(name: str) -> str:
    """The last word of a time's name, if it might be a unit in a language that labkit lacks.

    >>> [possible_time_unit(name) for name in ("Waktu_menit", "Logger time", "Aika")]
    ['menit', '', '']
    """
    *others, last = _words(name[:200]) or [""]
    plain = TIME_NAME.search(last) or _NO_TIME_UNIT.fullmatch(last)
    return last if others and not plain and last.lower() not in ("value", "in", "out") else ""


def _words(name: str) -> list[str]:
    return re.findall(r"°\w*|[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))


def scale_in(name: str) -> str:
    """A factor such as "x10" or "0.1 °C", after which the numbers are not in the unit named."""
    found = _SCALED.search(name.replace("_", " "))
    return found[0] if found else ""
