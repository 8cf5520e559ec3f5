"""Guessing from names and labels which elements of a model a converter has renamed.

A converter may number everything and keep the old name as a label, or respell names that its format does not allow:
`F&B-FT` may become `BE17` with the label "F&B-FT", or `F_B_FT`, or `FT4.f_b_ft`.
"""

import re
from collections.abc import Callable, Iterable, Mapping

from dftcheck.model.elements import Event, Gate
from dftcheck.model.tree import FaultModel

_Wordings = Mapping[str, tuple[str, ...]]

# A prefix or a suffix counts as a converter's only if at least so many names have it.
_FEWEST_WITH_AFFIX = 3
# A shorter name may be the end of another by chance.
_SHORTEST_ENDING = 3


def paired_by_wording(left: Mapping[str, Event | Gate], right: Mapping[str, Event | Gate]) -> dict[str, str]:
    """For each left name, the right name that it seems to have become. Namesakes are among the pairs.

    Two elements are paired if they alone share a name or a label, first as written and then ever more loosely.
    """
    by_label = _unique_pairs(_labels(left), _labels(right), str)
    # Where both files number their elements, equal names are chance. The labels then say so.
    agreeing = sum(ours == theirs for ours, theirs in by_label.items())
    disagreeing = sum(ours != theirs and ours in right for ours, theirs in by_label.items())
    pairs = by_label if disagreeing > agreeing else {}
    taken = set(pairs.values())
    pairs |= {name: name for name in left if name in right and name not in pairs and name not in taken}
    for wordings in (_names_and_labels, _parts_of_names_and_labels):
        for spelling in (str, _without_case_and_signs, letters_and_digits):
            taken = set(pairs.values())
            ours = {name: element for name, element in left.items() if name not in pairs}
            theirs = {name: element for name, element in right.items() if name not in taken}
            if not (ours and theirs):
                return pairs
            pairs |= _unique_pairs(wordings(ours), wordings(theirs), spelling)
    # One file may have put a prefix before some of the names.
    for our_wordings, their_wordings in (_whole_names, _name_endings), (_name_endings, _whole_names):
        taken = set(pairs.values())
        unpaired = [name for name in left if name not in pairs], [name for name in right if name not in taken]
        pairs |= _unique_pairs(our_wordings(unpaired[0]), their_wordings(unpaired[1]), _without_case_and_signs)
    return pairs


def events_by_wording(left: FaultModel, right: FaultModel, renames: Mapping[str, str]) -> dict[str, str]:
    """For each left event that seems to have another name on the right, that name. `renames` are left alone."""
    named = {*renames, *renames.values()}
    ours, theirs = ({name: e for name, e in model.events.items() if name not in named} for model in (left, right))
    return {old: new for old, new in paired_by_wording(ours, theirs).items() if old != new}


def letters_and_digits(text: str) -> str:
    """The text in lower case, without any spaces or signs."""
    return re.sub(r"[\W_]+", "", text.casefold())


def _without_case_and_signs(text: str) -> str:
    """The text in lower case, with one space for each run of signs, so that `X1-1` and `X11` still differ."""
    return re.sub(r"[\W_]+", " ", text.casefold()).strip()


def _labels(elements: Mapping[str, Event | Gate]) -> _Wordings:
    return {name: (element.label,) for name, element in elements.items()}


def _names_and_labels(elements: Mapping[str, Event | Gate]) -> _Wordings:
    return {name: (name, element.label) for name, element in elements.items()}


def _parts_of_names_and_labels(elements: Mapping[str, Event | Gate]) -> _Wordings:
    """Each name, also without its scope or what all the names begin or end with; and its label's first word."""
    stems = dict(zip(elements, _without_affixes(list(elements)), strict=True))
    return {
        name: (name, name.rpartition(".")[2], stems[name], element.label, *element.label.split()[:1])
        for name, element in elements.items()
    }


def _whole_names(names: Iterable[str]) -> _Wordings:
    return {name: (name,) for name in names if len(name) >= _SHORTEST_ENDING}


def _name_endings(names: Iterable[str]) -> _Wordings:
    """What follows each sign in each name: `OA-A-X96` gives `A-X96` and `X96`."""
    return {name: tuple(name[sign.end() :] for sign in re.finditer(r"[\W_]+", name)) for name in names}


def _without_affixes(names: list[str]) -> Iterable[str]:
    """The names without a prefix such as `BE_`, or a suffix, that all of them have."""
    if len(names) < _FEWEST_WITH_AFFIX:
        return names
    prefix = re.match(r"(.*[\W_])?", _common_start(names))
    suffix = re.match(r"(.*[\W_])?", _common_start([name[::-1] for name in names]))
    assert prefix and suffix
    return (name[prefix.end() : len(name) - suffix.end()] for name in names)


def _common_start(texts: list[str]) -> str:
    first, last = min(texts), max(texts)
    return next((first[:index] for index, letter in enumerate(first) if letter != last[index]), first)


def _unique_pairs(left: _Wordings, right: _Wordings, spelling: Callable[[str], str]) -> dict[str, str]:
    """The pairs of names that share a wording which no other name has, unless either has two such partners."""
    owners: list[dict[str, set[str]]] = [{}, {}]
    for own, wordings in zip(owners, (left, right), strict=True):
        for name, texts in wordings.items():
            for key in filter(None, map(spelling, texts)):
                own.setdefault(key, set()).add(name)
    partners: dict[str, set[str]] = {}
    reverse: dict[str, set[str]] = {}
    for key, ours in owners[0].items():
        if len(ours) == len(theirs := owners[1].get(key, set())) == 1:
            partners.setdefault(min(ours), set()).update(theirs)
            reverse.setdefault(min(theirs), set()).update(ours)
    return {name: min(found) for name, found in partners.items() if len(found) == len(reverse[min(found)]) == 1}
