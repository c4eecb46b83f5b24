"""Editing real finding aids as archivists do, while keeping track of which component is which.

Nothing here uses the product's rules for telling records apart. What is inserted is real too: some components are
taken out before the first harvest and put back later, so a newcomer is as like its neighbours as real ones are.
"""

import random
import re
import uuid
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from lxml import etree

from harvester.errors import UnreadableError
from harvester.xml.parsing import Element, child, children, local_name, parse
from harvester.xml.repair import clean_file

ID_STYLES = ("none", "running", "lasting")
_COMPONENT = re.compile(r"c(\d\d)?")
_UNIT = re.compile(r"archdesc|c(\d\d)?")
_NUMBER = re.compile(r"\d+(?=\D*$)")
_YEAR = re.compile(r"\b1\d{3}\b")
_HELD_BACK = 0.03
_ADDITIONS = ["(copies)", "and related papers", "[incomplete]", "with enclosures", "(oversize)"]


def components(element: Element) -> list[Element]:
    """Those directly below a unit, in whatever wrapper they stand."""
    found = []
    for each in element:
        name = local_name(each.tag)
        if not _COMPONENT.fullmatch(name):
            found += components(each)
        elif (
            local_name(element.tag) != "objectxmlwrap" or etree.QName(each).namespace == etree.QName(element).namespace
        ):
            found.append(each)
    return found


def units(top: Element) -> Iterator[Element]:
    yield top
    for each in components(top):
        yield from units(each)


def _field(unit: Element, name: str) -> "Element | None":
    did = child(unit, "did")
    return None if did is None else child(did, name)


def _text(element: "Element | None") -> str:
    return "" if element is None else " ".join("".join(element.itertext()).split())


def _set_text(element: Element, text: str) -> None:
    element.clear(keep_tail=True)
    element.text = text


@dataclass(eq=False)
class FindingAid:
    name: str
    top: Element


class Archive:
    """A folder of finding aids. `numbers` says which unit an element is, and keeps the elements alive."""

    def __init__(self, files: list[Path], id_style: str, seed: int) -> None:
        self._dice, self._id_style = random.Random(seed), id_style
        self._counter = count()
        self.aids: list[FindingAid] = []
        self.numbers: dict[Element, int] = {}
        self.done: Counter[str] = Counter()
        self._held_back: list[tuple[Element, Element]] = []
        self._live: dict[Element, None] = {}
        self._every: list[Element] = []
        for path in files:
            with suppress(UnreadableError):
                root = parse(clean_file(path.read_bytes(), Counter()))
                if (top := child(root, "archdesc")) is not None:
                    self.aids.append(FindingAid(f"{len(self.aids):04d}.xml", top))
        for aid in self.aids:
            for unit in list(units(aid.top))[1:]:
                if not components(unit) and self._dice.random() < _HELD_BACK and (before := self._previous(unit)):
                    self._held_back.append((before[0], unit))
                    self._detach(unit)
        self._dice.shuffle(self._held_back)

    def write(self, folder: Path) -> None:
        for old in folder.glob("*.xml"):
            old.unlink()
        for aid in self.aids:
            for place, unit in enumerate(units(aid.top)):
                number = self.numbers.setdefault(unit, next(self._counter))
                unit.attrib.pop("id", "")
                if self._id_style == "running":
                    unit.set("id", f"ref{place}")
                elif self._id_style == "lasting":
                    unit.set("id", "aspace_" + uuid.uuid5(uuid.NAMESPACE_OID, str(number)).hex)
            (folder / aid.name).write_bytes(etree.tostring(aid.top.getroottree().getroot(), encoding="utf-8"))

    def edit(self, share: float) -> None:
        """Make as many edits as this share of the components."""
        every = self._every = [unit for aid in self.aids for unit in list(units(aid.top))[1:]]
        self._live = dict.fromkeys(every)
        kinds: dict[Callable[[Element], bool], float] = {
            self._insert: 22,
            self._delete: 15,
            self._replace: 3,
            self._retitle: 25,
            self._redate: 15,
            self._renumber: 3,
            self._reorder: 5,
            self._move: 6,
            self._move_to_another_aid: 2,
            self._split_series: 1.5,
            self._merge_series: 1.5,
            self._split_aid: 0.4,
            self._merge_aids: 0.3,
            self._shift_file_names: 0.1,
        }
        for kind in self._dice.choices(list(kinds), list(kinds.values()), k=round(share * len(every))):
            # Not every edit can be made to every component.
            for _ in range(20):
                if (unit := self._dice.choice(every)) in self._live and kind(unit):
                    self.done[kind.__name__.strip("_").replace("_", " ")] += 1
                    break

    def _insert(self, _: Element) -> bool:
        return self._put_back(in_place_of_neighbour=False)

    def _replace(self, _: Element) -> bool:
        return self._put_back(in_place_of_neighbour=True)

    def _put_back(self, *, in_place_of_neighbour: bool) -> bool:
        if not self._held_back:
            return False
        neighbour, unit = self._held_back.pop()
        if neighbour not in self._live:
            return False
        neighbour.addnext(unit)
        if in_place_of_neighbour:
            self._remove(neighbour)
        self._maybe_renumber(self._parent(unit))
        return True

    def _delete(self, unit: Element) -> bool:
        if len(list(units(unit))) > 100:
            return False
        parent = self._parent(unit)
        self._remove(unit)
        self._maybe_renumber(parent)
        return True

    def _retitle(self, unit: Element) -> bool:
        title, dice = _field(unit, "unittitle"), self._dice
        if title is None or len(title) or not (words := _text(title).split()):
            return False
        other = _text(_field(dice.choice(self._every), "unittitle")).split() or ["Papers"]
        at = dice.randrange(len(words))
        [how] = dice.choices(["spelling", "longer", "shorter", "another word", "capitals", "anew"], [3, 3, 1, 1, 1, 1])
        if how == "spelling" and len(word := words[at]) > 4 and word.isalpha():
            letter = dice.randrange(1, len(word) - 1)
            words[at] = word[:letter] + word[letter + 1 :]
        elif how == "shorter" and len(words) > 2:
            del words[at]
        elif how == "another word":
            words[at] = dice.choice(other)
        elif how == "capitals":
            words = [word.upper() for word in words]
        elif how == "anew":
            words = [*dice.sample(other, len(other)), "papers"]
        else:
            words.append(dice.choice(_ADDITIONS))
        title.text = " ".join(words)
        return True

    def _redate(self, unit: Element) -> bool:
        date, did, dice = _field(unit, "unitdate"), child(unit, "did"), self._dice
        if did is None:
            return False
        if date is None:
            etree.SubElement(did, str(did.tag)[:-3] + "unitdate").text = str(dice.randint(1850, 1990))
        elif years := _YEAR.findall(text := _text(date)):
            first, last = int(years[0]), int(years[-1])
            wider, corrected = f"{first}-{last + dice.randint(1, 9)}", str(last + dice.choice([-10, -1, 1, 2]))
            _set_text(date, dice.choice([wider, wider, f"circa {text}", text.replace(years[-1], corrected)]))
        else:
            _set_text(date, f"circa {dice.randint(1850, 1990)}")
        return True

    def _renumber(self, unit: Element) -> bool:
        """Number the folders and reference codes of all its siblings again, from one on."""
        self._number(self._parent(unit), first=1)
        return True

    def _maybe_renumber(self, parent: Element) -> None:
        if self._dice.random() < 0.5:
            self._number(parent)

    def _number(self, parent: Element, first: int | None = None) -> None:
        for name in ("container", "unitid"):
            dids = [did for unit in components(parent) if (did := child(unit, "did")) is not None]
            fields = [found[-1] for did in dids if (found := children(did, name))]
            numbered = [(each, match) for each in fields if not len(each) and (match := _NUMBER.search(_text(each)))]
            for step, (each, _) in enumerate(numbered):
                each.text = _NUMBER.sub(str((first or int(numbered[0][1][0])) + step), _text(each), count=1)

    def _reorder(self, unit: Element) -> bool:
        parent = self._parent(unit)
        siblings = components(parent)
        if len(siblings) < 2:
            return False
        if self._dice.random() < 0.2:
            holder = siblings[0].getparent()
            assert holder is not None
            holder.extend(sorted(siblings, key=lambda each: _text(_field(each, "unittitle"))))
        else:
            self._dice.choice([each for each in siblings if each is not unit]).addnext(unit)
        self._maybe_renumber(parent)
        return True

    def _move(self, unit: Element) -> bool:
        return self._move_into(unit, self._aid_of(unit))

    def _move_to_another_aid(self, unit: Element) -> bool:
        return self._move_into(unit, self._dice.choice(self.aids))

    def _move_into(self, unit: Element, aid: FindingAid) -> bool:
        inside = set(units(unit))
        if not (places := [each for each in list(units(aid.top))[1:] if each not in inside]):
            return False
        self._dice.choice(places).addnext(unit)
        self._maybe_renumber(self._parent(unit))
        return True

    def _split_series(self, unit: Element) -> bool:
        series = self._parent(unit)
        if series not in self._live or len(parts := components(series)) < 4:
            return False
        series.addnext(second := self._new_unit(series, "c", f"Further material {next(self._counter)}"))
        second.extend(parts[self._dice.randrange(1, len(parts)) :])
        return True

    def _merge_series(self, unit: Element) -> bool:
        series = self._parent(unit)
        if series not in self._live or not (before := self._previous(series)) or not components(before[0]):
            return False
        before[0].extend(components(series))
        self._remove(series)
        self._maybe_renumber(before[0])
        return True

    def _split_aid(self, unit: Element) -> bool:
        series, name = self._parent(unit), f"part-{next(self._counter)}"
        if series not in self._live:
            return False
        root = etree.Element("ead")
        etree.SubElement(etree.SubElement(root, "eadheader"), "eadid").text = name
        root.append(top := self._new_unit(root, "archdesc", f"Records separated as {name}"))
        etree.SubElement(top, "dsc").append(series)
        self.aids.append(FindingAid(f"{name}.xml", top))
        return True

    def _merge_aids(self, _: Element) -> bool:
        kept, merged = self._dice.sample(self.aids, 2)
        if not (present := components(kept.top)) or not components(merged.top):
            return False
        present[-1].addnext(series := self._new_unit(present[-1], "c", f"Accrual {next(self._counter)}"))
        series.extend(components(merged.top))
        self.aids.remove(merged)
        return True

    def _shift_file_names(self, _: Element) -> bool:
        """As when an export numbers its files, and one more comes first."""
        start = self._dice.randrange(len(self.aids))
        shifted = self.aids[start : start + 10]
        for aid, name in zip(shifted, [*(each.name for each in shifted[1:]), shifted[0].name], strict=True):
            aid.name = name
        return True

    @staticmethod
    def _new_unit(beside: Element, name: str, title: str) -> Element:
        namespace = str(beside.tag).removesuffix(local_name(beside.tag))
        unit = etree.Element(namespace + name)
        etree.SubElement(etree.SubElement(unit, namespace + "did"), namespace + "unittitle").text = title
        return unit

    def _aid_of(self, unit: Element) -> FindingAid:
        top = next(each for each in unit.iterancestors() if local_name(each.tag) == "archdesc")
        return next(aid for aid in self.aids if aid.top is top)

    @staticmethod
    def _parent(unit: Element) -> Element:
        return next(each for each in unit.iterancestors() if _UNIT.fullmatch(local_name(each.tag)))

    @staticmethod
    def _previous(unit: Element) -> list[Element]:
        before = unit.getprevious()
        return [before] if before is not None and _COMPONENT.fullmatch(local_name(before.tag)) else []

    def _remove(self, unit: Element) -> None:
        for each in units(unit):
            self._live.pop(each, None)
        self._detach(unit)

    @staticmethod
    def _detach(unit: Element) -> None:
        if (holder := unit.getparent()) is not None:
            holder.remove(unit)
