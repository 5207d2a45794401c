"""One analysis's entries, read as the data of each hypothesis. It uses no widget, so a worker may use it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from ssr_desktop.core.errors import InputError
from ssr_desktop.study.analyses.import_fields import CUT
from ssr_desktop.study.analyses.summary import SUMMARY
from ssr_desktop.study.analyses.summary_fields import IS_FIRST
from ssr_desktop.study.course.hypotheses import stages_of_hypothesis
from ssr_desktop.study.course.looks import StageData
from ssr_desktop.study.inputs.fields import Values
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan.hypothesis_forms import listed_hypotheses
from ssr_desktop.study.plan.model import Plan
from ssr_desktop.study.plan.reading import plan_from_form

from .stage_inputs import Slot, StageInputs, SummaryInputs, named


def plan_with_hypotheses(form: FormValues) -> Plan | None:
    """Return the typed plan if it lists hypotheses and has no error, and otherwise None."""
    if listed_hypotheses(form) and not form.problems:
        with suppress(InputError):
            return plan_from_form(form)
    return None


@dataclass(frozen=True, repr=False)
class TypedStage:
    """The entries of the analysis that takes stage `number`."""

    plan: FormValues
    listed: Plan | None = None  # from `plan_with_hypotheses`
    number: int = 1
    inputs: StageInputs = field(default_factory=dict)
    before: tuple["TypedStage", ...] = ()  # the earlier analyses

    @cached_property
    def forms(self) -> dict[str, FormValues]:
        """The form of a plan that tests each hypothesis alone, by name."""
        return {one.name: one.form for one in self.listed.hypotheses} if self.listed else {"": self.plan}

    @property
    def first(self) -> str:
        return next(iter(self.forms))

    @property
    def is_by_entry(self) -> bool:
        return bool(self.listed and self.listed.testing and self.listed.testing.is_by_entry)

    @property
    def is_joint(self) -> bool:
        """Whether the closed test decides, as it does with several hypotheses or stages by entry."""
        return len(self.forms) > 1 or self.is_by_entry

    @cached_property
    def data(self) -> StageData:
        others = {name: self._data_of(name) for name in self.forms if name != self.first and self.has(name)}
        return replace(self._data_of(self.first), others=others)

    def has(self, name: str) -> bool:
        return any(slot.hypothesis == name for slot in self._entries)

    def needs(self, name: str) -> bool:
        """Say whether this look needs a hypothesis: the first always, and others where the rule uses them."""
        plan = self.listed
        if name == self.first or not (plan and plan.testing):
            return True
        index, testing = list(self.forms).index(name), plan.testing
        follows_success = testing.rule_follows is None and bool(testing.required >> index & 1)
        return self.number == plan.looks.recalculation_look and (
            testing.rule_follows == index or follows_success
        )

    def context(self, slot: Slot) -> Values:
        """Return the values on which this summary's form depends. A cohort's always stands alone."""
        stands_alone = self.is_by_entry or (slot.earlier or self.number) == 1
        return {**self.forms[slot.hypothesis].values, IS_FIRST: stands_alone}

    @property
    def cut(self) -> Values:
        """The cut-off of a file already imported for this analysis, as an entry of a mapping."""
        cuts = ((one.provenance.mapping or {}).get(CUT.key) for one in self._entries.values())
        return next(({CUT.key: cut} for cut in cuts if cut), {})

    def known_stages(self, name: str) -> tuple[StageData, ...]:
        """Return a hypothesis's stages as the earlier analyses left them, or none if those have an error."""
        return self.before[-1]._stages.get(name, ()) if self.before else ()

    def is_open(self, slot: Slot) -> bool:
        """Say whether an earlier stage can be given now, since it was left out or its result provisional."""
        known = self.known_stages(slot.hypothesis)
        if slot.earlier <= len(known):
            return known[slot.earlier - 1].is_provisional
        return slot.hypothesis != self.first

    def slots(self, name: str) -> list[Slot]:
        """Return the summaries that a hypothesis may be given here, in the order of their stages."""
        is_formed = bool(self._entries.get(Slot(name), SummaryInputs()).provenance.earlier_formed)
        earlier = (Slot(name, number) for number in range(1, self.number))
        return [
            *(slot for slot in earlier if slot in self._entries or (self.is_open(slot) and not is_formed)),
            Slot(name),
        ]

    def shares_data(self, name: str) -> bool:
        """Say whether a hypothesis without entries is tested on those of another on its endpoint."""
        return not self.has(name) and len(self._stages.get(name, ())) == self.number

    def incomplete(self) -> Iterator[tuple[Slot, FormValues]]:
        """Yield each summary that is needed and has a problem, with its reading."""
        for name in self.forms:
            if name == self.first or self.has(name):
                known = len(self.known_stages(name))
                for slot in self.slots(name):
                    is_needed = slot in self._entries or not 0 < slot.earlier <= known
                    if is_needed and (summary := self._read(slot).summary).problems:
                        yield slot, summary

    def problems(self) -> Iterator[tuple[str, FormValues]]:
        """Yield a message title and the reading, for each summary that is needed and has a problem."""
        for slot, summary in self.incomplete():
            whose = f"{slot.hypothesis}: stage" if len(self.forms) > 1 else "Stage"
            yield f"{whose} {slot.earlier or self.number}'s data are not complete", summary

    def _stages_before(self, name: str) -> tuple[StageData, ...]:
        """Return a hypothesis's earlier stages, as they were known or are entered here, up to any gap."""
        known, stages = self.known_stages(name), list[StageData]()
        for number in range(1, self.number):
            if (earlier := Slot(name, number)) in self._entries:
                stages.append(self._read(earlier))
            elif number <= len(known):
                stages.append(known[number - 1])
            else:
                break
        return tuple(stages)

    @cached_property
    def _entries(self) -> StageInputs:
        return named(self.inputs, self.first)

    @cached_property
    def _stages(self) -> dict[str, tuple[StageData, ...]]:
        """Each hypothesis's stages after this analysis, except where its entries have an error."""
        stages: dict[str, tuple[StageData, ...]] = {}
        if self.listed is None:
            return stages
        data = [one.data for one in (*self.before, self)]
        for index, name in enumerate(self.forms):
            with suppress(InputError):
                stages[name] = tuple(
                    StageData(one.summary, one.provenance, is_provisional=one.stage.is_provisional)
                    for one in stages_of_hypothesis(self.listed, index, data)
                )
        return stages

    def _read(self, slot: Slot) -> StageData:
        one = self._entries.get(slot, SummaryInputs())
        summary = SUMMARY.read_form(one.typed, self.context(slot))
        return StageData(summary, one.provenance, is_provisional=one.is_provisional and self.is_by_entry)

    def _data_of(self, name: str) -> StageData:
        has_earlier = any(Slot(name, number) in self._entries for number in range(1, self.number))
        earlier = self._stages_before(name) if has_earlier else ()
        return replace(self._read(Slot(name)), earlier=earlier)
