"""The common scales of worded answers, in English."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from functools import cache

Ranks = dict[str, float]

NO_ANSWER = re.compile(
    r"(i )?(dont|do not) know( .*)?|(i )?(would |d )?(prefer|rather) not( to)?( .*)?|dk|dk na"
    r"|id (prefer|rather) not .*|not applicable|n a( .*)?|does not apply|doesnt apply|no answer"
    r"|no response|no opinion|refus(ed|al)( to answer)?|declined?( to (answer|state|say))?"
    r"|skipped|not answered|not asked|not ascertained|missing|inapplicable|iap|can(t|not) "
    r"(say|choose)"
)
# These are answers too, beside their kin: "Declined" beside "Improved".
KIN = {
    "declined?": "improv|increas|decreas|decline|same|stable|unchanged|change|gr[eo]w|rose|better",
    "no response": "respon[sd]|remission|progress|partial|complete",
    "(does not|doesnt) apply|not applicable": "appli|apply",
}
AMBIGUOUS = re.compile("|".join([*KIN, "no opinion"]))
# The middle of a scale that has no other; beside one, no answer.
UNSURE = ("not sure", "unsure", "undecided", "uncertain")

# Scales with two poles: the low words, then the high ones.
POLES = (
    "disagree/agree",
    "dissatisfied|unsatisfied/satisfied",
    "unlikely/likely",
    "unimportant/important",
    "inaccurate/accurate",
    "untrue|false/true",
    "unhappy/happy",
    "uncomfortable/comfortable",
    "uncharacteristic/characteristic",
    "difficult|hard/easy",
    "bad|poor/good",
    "negative/positive",
    "oppose/support|favor|favour",
    "disapprove/approve",
    "dislike/like",
    "worse/better",
)
STRENGTHS = (
    "slightly|a little|a bit|mildly",
    "somewhat|tend to|partly|partially|rather|fairly",
    "moderately|mostly|quite",
    "",
    "strongly|very|much|highly",
    "very strongly|extremely|completely|totally|entirely|definitely|absolutely|fully",
)
MIDDLE = ("neutral", "neither", "neither nor", "about the same", "average", "fair")

# Scales that rise from nothing. A star marks the points that count even if nobody chose them.
LADDERS = (
    "*never, almost never|hardly ever|very rarely, rarely|seldom, occasionally|once in a while,"
    " sometimes, about half the time, fairly often, often|frequently, usually|most of the time,"
    " very often|very frequently, almost always|nearly always, always|all the time|all of the time",
    "*none of the time, *a little of the time, *some of the time, a good bit of the time,"
    " *most of the time, *all of the time",
    "*not at all, *several days, *more than half the days, *nearly every day",
    "never, less than once a year, once a year|yearly, several times a year|a few times a year,"
    " less than monthly|less than once a month, monthly|once a month, several times a month"
    "|a few times a month|2 3 times a month, weekly|once a week, 2 3 times a week"
    "|a few times a week|several times a week, 4 6 times a week, daily or almost daily,"
    " daily|every day|once a day, several times a day",
    "*not at all|none at all|very slightly or not at all, very little, a little|a little bit"
    "|slightly, somewhat, moderately|a moderate amount, quite a bit|quite a lot, a lot|very|much,"
    " very much|a great deal, extremely|completely",
    "*none|absent, minimal|very mild, *mild, *moderate, *severe, very severe|extreme",
    "terrible|very poor, *poor, below average, fair, average, above average, *good, very good,"
    " excellent",
    "very low, *low, medium|moderate|average, *high, very high",
    "definitely not|definitely no, probably not|probably no, might or might not|possibly,"
    " probably|probably yes, definitely|definitely yes",
    "*no|n, maybe|sometimes, *yes|y",
    "*not selected|unchecked, *selected|checked|yes",
)
# Before an adjective, as in "slightly useful".
DEGREES = (
    "not at all|not, not very|not so|not too, slightly|a little, somewhat, moderately|fairly,"
    " quite, , very, extremely|completely"
)
_DEGREE = re.compile(r"(?:not at all|slightly|somewhat|moderately|very|extremely) (\w+)")


def phrase(cell: str) -> str:
    """An answer without letter case and punctuation."""
    plain = unicodedata.normalize("NFKC", cell).casefold()
    return re.sub(r"[\W_]+", " ", re.sub("['’]", "", plain)).strip()


def is_point(label: str, others: Collection[str]) -> bool:
    """Whether words that could refuse an answer are one, by the wording of the other answers."""
    kin = [kin for words, kin in KIN.items() if re.fullmatch(words, phrase(label))]
    said = (words for words in map(phrase, others) if not NO_ANSWER.fullmatch(words))
    return bool(kin) and any(re.search(rf"\b({kin[0]})", words) for words in said)


def refusals(labels: Mapping[float, str], used: Collection[float] = ()) -> list[float]:
    """The values whose labels say that there is no answer, and that are no point of the scale.

    A point is in the run of whole numbers that the answers make, among them or beside its kin.
    """
    words = {value: phrase(label).lstrip("0123456789 ") for value, label in labels.items()}
    found = [value for value in words if NO_ANSWER.fullmatch(words[value])]
    answers = words.keys() - found
    if not answers:
        return found
    run = answers.union(used).difference(found)
    # After a scale and its refusals there may come an "Other".
    scale = {value for value in run if not words.get(value, "").startswith("other")}
    return [
        value
        for value in found
        if not (scale >= {value - 1, value + 1} and min(answers) < value < max(answers))
        and not (scale & {value - 1, value + 1} and is_point(words[value], words.values()))
    ]


class Scale:
    """Phrases with their ranks. `points` are the ranks to number, given those that occur."""

    def __init__(self, ranks: Ranks, fixed: Collection[float] = (), mirrored: bool = False) -> None:
        self.ranks, self.fixed, self.mirrored = ranks, set(fixed), mirrored

    def points(self, used: Collection[float]) -> list[float]:
        return sorted({*used, *self.fixed, *(-rank for rank in used if self.mirrored)})


def _two_poles(poles: str) -> Scale:
    low, high = (side.split("|") for side in poles.split("/"))
    ranks: Ranks = dict.fromkeys(MIDDLE, 0)
    for one, other in [(a, b) for a in low for b in high] + [(b, a) for a in low for b in high]:
        for middle in ("neither {} nor {}", "neither {} or {}", "neither {} {}"):
            ranks[middle.format(one, other)] = 0
    for strength, adverbs in enumerate(STRENGTHS, 1):
        for adverb in adverbs.split("|"):
            for sign, words in ((-1, low), (1, high)):
                for word in words:
                    for spelled in (f"{adverb} {word}".strip(), f"{word} {adverb}".strip()):
                        ranks[spelled] = ranks[f"i {spelled}"] = sign * strength
    return Scale(ranks, mirrored=True)


def _ladder(text: str, adjective: str = "") -> Scale:
    rungs = [rung.strip() for rung in text.split(",")]
    ranks: Ranks = {
        f"{words} {adjective}".strip(): rank
        for rank, rung in enumerate(rungs)
        for words in rung.lstrip("*").split("|")
    }
    if adjective:
        ranks[f"not {adjective} at all"] = 0
    return Scale(ranks, [rank for rank, rung in enumerate(rungs) if rung.startswith("*")])


@cache
def _common() -> list[Scale]:
    return [*map(_two_poles, POLES), *map(_ladder, LADDERS)]


@cache
def _degrees_of(adjective: str) -> Scale:
    return _ladder(DEGREES, adjective)


def is_known(words: str) -> bool:
    """Whether a phrase is a point of some common scale."""
    return any(words in scale.ranks for scale in _common()) or bool(_DEGREE.fullmatch(words))


def scales_with(phrases: Collection[str]) -> list[Scale]:
    """The scales that have all the phrases."""
    adjectives = {match[1] for words in phrases if (match := _DEGREE.fullmatch(words))}
    return [
        scale
        for scale in [*_common(), *map(_degrees_of, sorted(adjectives)[:1])]
        if all(words in scale.ranks for words in phrases)
        and len({scale.ranks[words] for words in phrases}) >= min(len(phrases), 2)
    ]
