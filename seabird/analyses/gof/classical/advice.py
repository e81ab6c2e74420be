"""What the failure of each test suggests."""

from __future__ import annotations

NORMAL_5_PERCENT = 1.96

_TRANSIENTS = (
    "Newly marked birds are seen again less often than others. This suggests transients, young "
    "birds or an effect of marking: let survival differ where since_marking == 0, or by age."
)
_NEW_BIRDS_RETURN = (
    "Newly marked birds are seen again more often than others. This suggests that survival or "
    "detection falls with age, or that marks are lost."
)
_NEW_BIRDS_DIFFER = (
    "Newly marked birds and others differ in whether they are seen again, in no steady direction. "
    "This suggests that the kind of bird marked changes between years."
)
_POSITIVE = {
    "3.SR": _TRANSIENTS,
    "3G.SR": _TRANSIENTS,
    "2.CT": "Birds seen in one year are less often seen in the next (trap-shyness). This suggests "
    "skipped breeding: add a resting class, or let detection depend on was_seen.",
    "WBWA": "Birds tend to go back to the state that they came from. This suggests memory, or "
    "lasting differences among birds: add the previous state as a dimension.",
}
_NEGATIVE = {
    "3.SR": _NEW_BIRDS_RETURN,
    "3G.SR": _NEW_BIRDS_RETURN,
    "2.CT": "Birds seen in one year are more often seen in the next (trap-happiness). This "
    "suggests that some are easier to find or that absences last: let detection depend on "
    "was_seen, or add a hidden class.",
    "WBWA": "Birds tend not to go back to the state that they came from. This suggests a cycle of "
    "states: add the previous state as a dimension.",
}
_UNSIGNED = {
    "3.SR": _NEW_BIRDS_DIFFER,
    "3G.SR": _NEW_BIRDS_DIFFER,
    "3.Sm": "Newly marked birds and others differ in how soon they are seen again. This suggests "
    "that detection depends on age, or differs among birds.",
    "2.CT": "Being seen in one year changes the chance of being seen in the next, in no steady "
    "direction. This suggests uneven effort, or trap dependence that varies by year.",
    "2.CL": "Being seen or missed still matters two or more years later. This suggests long "
    "absences, or lasting differences in detection: add a hidden class.",
    "3G.Sm": "When and where birds in one state are next seen depends on their past. This suggests "
    "that a state holds unlike birds, such as birds of several ages.",
    "WBWA": "A bird's next state depends on its previous state as well as its present one. This "
    "suggests memory: add the previous state as a dimension.",
    "M.ITEC": "Birds that were missed and birds that were seen differ in being seen the next year. "
    "This suggests trap dependence, or a state that cannot be seen, such as a year off breeding.",
    "M.LTEC": "Birds that were missed and birds that were seen still differ two or more years "
    "later. This suggests long absences, or lasting differences in detection.",
}


def suggestion(test: str, signed: float | None) -> str:
    if signed is None or abs(signed) < NORMAL_5_PERCENT:
        return _UNSIGNED[test]
    return (_POSITIVE if signed > 0 else _NEGATIVE)[test]
