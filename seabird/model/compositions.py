"""`A, B, C ~ multinomial(x, y, z)`, as the chain of binomials that has the same likelihood.

Each column is binomial out of the counts that the earlier ones leave. So whatever serves one
count at a time serves a composition too, and its residuals in the chain are independent.
"""

from __future__ import annotations

from collections.abc import Sequence

from seabird.language.building import balanced
from seabird.language.expressions import Expression, Number, Operation, RowTotal
from seabird.language.parser import call_in
from seabird.language.phrases import Phrase
from seabird.model.scope import Scope
from seabird.model.spec import Distribution, Measurement

MULTINOMIAL = "multinomial"
_TRACE = Number(1e-100)  # so that weights that are all 0 give shares of 0


def composition_of(columns: Sequence[Phrase], phrase: Phrase, scope: Scope) -> list[Measurement]:
    """A measurement for each column."""
    names, call = tuple(column.text for column in columns), call_in(phrase)
    usage = "Write A, B, C ~ multinomial(x, y, z), with one weight for each column."
    if call is None or len(names) < 2 or any(key for key, _ in call.arguments):
        raise phrase.refusal("a multinomial needs two columns or more, and their weights", usage)
    if len(call.arguments) != len(names):
        message = f"there are {len(names)} columns, and {len(call.arguments)} weights"
        raise call.name.refusal(message, usage)
    for place, column in enumerate(columns):
        if column.text in names[:place]:
            raise column.refusal(f"'{column.text}' is listed twice")
    weights = [scope.resolve(value, columns=True) for _, value in call.arguments]
    where = call.name.position
    for weight in weights:
        if isinstance(weight, Number) and weight.value < 0:
            scope.problems.add("a weight cannot be negative", weight.position)

    def binomial(first: int, share: Expression) -> Distribution:
        trials = RowTotal(names[first:], position=where)
        return Distribution(
            name="binomial", arguments={"trials": trials, "p": share}, position=where
        )

    def out_of(weight: Expression, among: Sequence[Expression]) -> Expression:
        return Operation("/", (weight, balanced("+", list(among), where)), position=where)

    conditional = [out_of(w, [*weights[i:], _TRACE]) for i, w in enumerate(weights[:-1])]
    return [
        Measurement(
            column=column.text,
            distribution=binomial(place, share),
            composition=names,
            marginal=binomial(0, out_of(weights[place], weights)),
            position=column.position,
        )
        for place, (column, share) in enumerate(
            zip(columns, [*conditional, Number(1)], strict=True)
        )
    ]
