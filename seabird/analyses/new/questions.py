"""What a life cycle needs to be told, since the files do not show it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from seabird.analyses.new.contents import CodedHistories, Contents
from seabird.analyses.new.holdings import CountFile
from seabird.data.columns.headers import header_parts
from seabird.data.values.cells import fold, listed, shown, whole
from seabird.data.values.numbers import number
from seabird.errors import near_miss, refusal
from seabird.options.new import MEANINGS, NewOptions

BREEDING = ("successful", "failed", "breeder")
_PAIRS = frozenset({"pair", "pairs", "nest", "nests", "burrows", "aon", "aos", "aob"})
_NOT_COUNTS = frozenset(
    {"se", "sd", "cv", "error", "lower", "upper", "lcl", "ucl", "ci", "min", "max", "effort"}
)


@frozen(kw_only=True)
class Question:
    option: str  # the field of `NewOptions` that holds the answer
    text: str
    example: str  # of the flag that answers it
    choices: Sequence[str] = ()
    default: str | None = None  # if there is one, a script need not answer
    code: str | None = None

    def answered(self, options: NewOptions, typed: str) -> NewOptions:
        """Raises an `InputError` if what was typed will not do."""
        if self.choices and fold(typed) not in map(fold, self.choices):
            raise refusal(f"answer with one of: {', '.join(self.choices)}")
        if self.code is not None:
            code = self.code.replace(",", "\\,")
            return evolve(options, code=[*options.code, f"{code}={typed}"])
        if self.option == "pairs":
            return evolve(options, pairs=typed)
        if (value := number(typed)) is None:
            raise refusal("answer with a number")
        if self.option == "success":
            return evolve(options, success=value)
        return evolve(options, first_breeding=whole(typed) or 0)


def open_questions(contents: Contents, options: NewOptions) -> list[Question]:
    """The meanings of codes come first, since what else is needed depends on them."""
    codes = dict.fromkeys(code for each in contents.marked for code in each.meaning(None))
    if codes:
        return [
            Question(
                option="code",
                text=f"what does the code {shown(code)} mean",
                example=f"--code {code}=MEANING",
                choices=list(MEANINGS),
                code=code,
            )
            for code in codes
        ]
    questions = []
    if options.pairs is None and len(contents.counts) == 1:
        counts = contents.counts[0]
        if len(_likely_pairs(counts)) > 1:
            questions.append(
                Question(
                    option="pairs",
                    text=f"which column of {counts.path.name} counts breeding pairs",
                    example="--pairs COLUMN",
                    choices=list(counts.columns),
                    default=pairs_column(counts, None),
                )
            )
    if options.first_breeding is None and not len(ages_of_first_breeding(contents.marked)):
        text = "no bird marked as a chick is seen breeding: what is the earliest age of breeding"
        questions.append(
            Question(option="first_breeding", text=text, example="--first-breeding AGE")
        )
    if options.success is None and not shows_outcomes(contents.marked):
        text = "the codes do not tell success from failure: what share of nests raise a chick"
        questions.append(Question(option="success", text=text, example="--success SHARE"))
    return questions


def refuse_unanswered(contents: Contents, options: NewOptions) -> None:
    questions = [each for each in open_questions(contents, options) if each.default is None]
    if codes := [each.code for each in questions if each.code is not None]:
        meanings = "\n".join(f"  {name}: {text}" for name, text in MEANINGS.items())
        raise refusal(
            f"a life cycle needs the meaning of each code: {listed(map(shown, codes), 60)}",
            hint=f"Add --code for each meaning, as in --code S,T=successful. They are:\n{meanings}",
        )
    if questions:
        raise refusal(
            "? ".join(each.text for each in questions) + "?",
            hint=f"Add {listed(each.example for each in questions)}.",
        )


def shows_outcomes(marked: Sequence[CodedHistories]) -> bool:
    return has_meaning(marked, "successful") and has_meaning(marked, "failed")


def has_meaning(marked: Sequence[CodedHistories], *meanings: str) -> bool:
    return any(each.meaning(*meanings) for each in marked)


def ages_of_first_breeding(marked: Sequence[CodedHistories]) -> NDArray[np.intp]:
    return np.concatenate([each.ages(each.records(*BREEDING)) for each in marked])


def pairs_column(counts: CountFile, wanted: str | None) -> str:
    """The column that was asked for, or else the likely one that has most years and birds."""
    if wanted is None:
        return max(_likely_pairs(counts), key=lambda name: _extent(counts.columns[name]))
    for name in counts.columns:
        if fold(name) == fold(wanted):
            return name
    raise refusal(
        f"'{counts.path}' has no column of numbers named {shown(wanted)}",
        hint=near_miss(wanted, counts.columns) or f"It has {listed(map(shown, counts.columns))}.",
    )


def _likely_pairs(counts: CountFile) -> list[str]:
    others = [name for name in counts.columns if not header_parts(name) & _NOT_COUNTS]
    return [name for name in others if header_parts(name) & _PAIRS] or others or [*counts.columns]


def _extent(values: Sequence[float]) -> tuple[int, float]:
    """A colony's pairs outnumber its visits and observers, and its successful nests."""
    return int(np.isfinite(values).sum()), float(np.nanmedian(values))
