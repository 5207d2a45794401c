"""A design as it was locked."""

from dataclasses import dataclass, replace
from functools import cached_property

from ssr_desktop.core.errors import refuse
from ssr_desktop.core.numerics.fine_steps import MANY_STEPS
from ssr_desktop.study.inputs.schema import FormValues
from ssr_desktop.study.plan.file import plan_document, read_plan
from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.plan_fields.looks import stopping_of
from ssr_desktop.study.plan_fields.setting import setting_of
from ssr_desktop.study.plan_fields.stages import UPDATE_BOUNDS, UPDATE_FINAL
from ssr_desktop.version import __version__

from .canonical import Json, digest, in_groups
from .stored_design import FORMAT, checks, repeats, restored, stored


@dataclass(frozen=True, eq=False)
class LockedDesign:
    """A plan and its design as a study holds them, in whichever format they were locked."""

    document: Json

    @classmethod
    def of(cls, solved: SolvedPlan, reason: str = "", after_unblinding: bool = False) -> "LockedDesign":
        return cls(
            {
                "format": FORMAT,
                "plan": plan_document(solved.plan.values),
                "design": stored(solved.design),
                "checks": checks(solved.design),
                "software": __version__,
                "reason": reason,
                "after_unblinding": after_unblinding,
            }
        )

    @property
    def format(self) -> int:
        version = self.document.get("format", 1)
        if version > FORMAT:
            raise refuse("", f"A newer release locked this design (format {version}). Open it with that one.")
        return version

    @cached_property
    def fingerprint(self) -> str:
        """Of the plan and the design. Format 1 held its checks within the design, so there they count too."""
        content = [self.document["plan"], self.document["design"]]
        return in_groups(digest(content if self.format == 1 else [self.format, *content]))

    @property
    def reason(self) -> str:
        return self.document["reason"]

    @property
    def is_after_unblinding(self) -> bool:
        return self.document["after_unblinding"]

    @cached_property
    def plan(self) -> FormValues:
        return read_plan(self.document["plan"])

    @property
    def slack(self) -> int:
        """Where 0.2.0 raised a large trial's least total, the others could be a block off the rule's."""
        design, block = self.document["design"], setting_of(self.plan).block or 0
        is_large = design["n_cap"] - design["n1"] >= (MANY_STEPS - 2) * block
        is_raised = "pipeline" in design or "looks" in design
        return block if self.document.get("software") == "0.2.0" and is_large and is_raised else 0

    @cached_property
    def solved(self) -> SolvedPlan:
        setting = replace(
            setting_of(self.plan),
            has_format_1_rule=self.format == 1,
            reverts_futility_to_z=self.document.get("software") in ("0.2.0", "0.2.1"),
        )
        design = restored(self.document["design"], setting, self.format)
        expected = (self.document["design"] if self.format == 1 else self.document)["checks"]
        if not repeats(design, expected, self.slack):
            raise refuse(
                "",
                f"This release would not apply the locked rule as release {self.document['software']} did, "
                "and so does not apply it at all. Use that release for this study.",
            )
        if self.plan.get(UPDATE_BOUNDS):
            updates = stopping_of(self.plan, setting.alpha)
            design = replace(design, updates=updates, updates_final=self.plan.get(UPDATE_FINAL) is True)
        return SolvedPlan(self.plan, setting, design)

    def require_readable(self) -> None:
        if not self.solved.keeps_its_level:
            raise refuse("", "The stored design does not keep its level, and must be damaged.")
