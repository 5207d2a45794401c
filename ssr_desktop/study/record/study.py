"""A study as it stands in its file. Every change is saved at once, with its entry in the trail."""

import math
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from ssr_desktop.core.errors import refuse
from ssr_desktop.study.analyses.which_look import MOST_LOOKS_HELD
from ssr_desktop.study.inputs.fields import Text
from ssr_desktop.study.inputs.schema import Schema
from ssr_desktop.study.plan.feasibility import require_runnable
from ssr_desktop.study.plan.solved import SolvedPlan
from ssr_desktop.study.plan_fields.looks import look_count

from . import seal, storage
from .canonical import Json, canonical
from .earlier_releases.formats import sealed_events
from .events import Event, Kind, numbered
from .locked import LockedDesign
from .packed_records import patient_count, room_per_patient
from .seal import Key
from .trail import details, event_of, extended, head, require_unbroken

WHY = Text("reason", "Reason", "Why the record is changed.", default="", longest=500)
REASON_ONLY = Schema((WHY,))
SEALED = "(sealed)"  # stands in the open part for what is under the seal
OPEN_REASON = (
    "Without the passphrase the reason cannot be sealed, and anyone who has the study file can read it. "
    "It must then hold no result."
)
_ROOM_PER_ENTRY = 16_384
# Up to this many patients, the padding also allows for a change to every patient's record.
_AMPLE_ROOM, _MOST_WITH_AMPLE_ROOM = 200, 20_000
_MOST_GROWTH, _PATIENTS_PER_EVENT = 10, 3


_RECORDS = tuple(numbered("records", look) for look in range(1, MOST_LOOKS_HELD + 1))


@dataclass(frozen=True)
class Study:
    """An open study file. `stamp` identifies the file as read, and `envelope` is its encrypted part."""

    path: Path
    stamp: str | None
    identity: str
    designs: tuple[LockedDesign, ...]
    trail: tuple[Json, ...] = ()
    envelope: Json | None = None
    # The key and the decrypted contents exist only during a closed session.
    key: Key | None = None
    contents: Json = field(default_factory=dict, repr=False)

    @property
    def current(self) -> LockedDesign:
        return self.designs[-1]

    @property
    def in_force(self) -> LockedDesign:
        """The last design locked before unblinding. A later one would not control the type I error rate."""
        return [design for design in self.designs if not design.is_after_unblinding][-1]

    @cached_property
    def events(self) -> tuple[Event, ...]:
        return tuple(map(event_of, self.trail))

    @property
    def is_unblinded(self) -> bool:
        """Whether a closed session has been opened. Results can be seen there before any is recorded."""
        return self.key is not None or self.has(Kind.PASSPHRASE_SET)

    def has(self, kind: Kind) -> bool:
        return any(event.kind is kind for event in self.events)

    @property
    def has_results(self) -> bool:
        return self.has(Kind.INTERIM) or self.has(Kind.FINAL)

    def in_effect(self, kind: Kind, look: int | None = None) -> Event | None:
        """Return the latest event of this kind at this look. A corrected look voids its recommendation."""
        for event in reversed(self.events):
            if event.look == look and event.kind is kind:
                return event
            if event.look == look and (kind, event.kind) == (Kind.RECOMMENDATION, Kind.INTERIM):
                break
        return None

    def sealed_payload(self, event: Event) -> Json:
        """Return the unblinded part of an event. The study must be unsealed."""
        return self.contents["events"][str(event.number)]

    @property
    def looks(self) -> int:
        """The number of interim analyses on record, which is known without the passphrase."""
        return max((event.look or 0 for event in self.events if event.kind is Kind.INTERIM), default=0)

    @property
    def looks_expected(self) -> int:
        """The number of looks on record, plus the planned ones that are still to come."""
        held = filter(None, (self.in_effect(Kind.INTERIM, look) for look in range(1, self.looks + 1)))
        added = sum(event.payload.get("is_extra", False) - event.payload.get("skipped", 0) for event in held)
        return look_count(self.in_force.plan) + added

    @property
    def would_expose_reason(self) -> bool:
        """Whether the reason for an amendment would follow unblinding, and yet be stored in the clear."""
        return self.envelope is not None and self.key is None

    def require_amendment(self, solved: SolvedPlan, reason: str) -> list[str]:
        """Return the plan's keys that would change. Refuse an amendment with no change or no reason."""
        if not reason.strip():
            raise refuse(WHY.key, "An amendment needs a reason.")
        require_runnable(solved)
        before, after = self.current.plan.entries, LockedDesign.from_solved(solved).plan.entries
        if not (changed := [key for key in before | after if before.get(key) != after.get(key)]):
            raise refuse("", "This plan is the locked one, so there is nothing to amend.")
        return changed

    def amended(self, solved: SolvedPlan, reason: str) -> "Study":
        """Record an amendment and save. In a closed session the reason is sealed: it may quote a result."""
        changed, open_reason = self.require_amendment(solved, reason), SEALED if self.key else reason
        new = LockedDesign.from_solved(solved, open_reason, self.is_unblinded)
        old_text, new_text = (
            "; ".join(
                [
                    *(f"{key} = {design.plan.entries.get(key, 'none')}" for key in changed),
                    f"fingerprint {design.fingerprint}",
                ]
            )
            for design in (self.current, new)
        )
        study = replace(self, designs=(*self.designs, new)).with_entry(
            Kind.DESIGN_AMENDED, details(old_text, new_text, open_reason), payload=_design_payload(new)
        )
        return (study._with_secret("details", {"why": reason}) if self.key else study).saved()

    def opened_with(self, passphrase: str) -> "Study":
        """Return the study with its sealed part readable, recording nothing. The first call sets the key."""
        if self.envelope is None:
            return replace(self, key=seal.new_key(passphrase), contents={"details": {}, "events": {}})
        with _refuse_if_damaged():
            key, contents = seal.opened(passphrase, self.envelope, self._context(self.envelope["entries"]))
            return replace(self, key=key, contents=sealed_events(contents, self.events))

    def unsealed(self, passphrase: str) -> "Study":
        return self.opened_with(passphrase).record_session()

    def record_session(self) -> "Study":
        return self.append(Kind.SESSION_OPENED if self.envelope else Kind.PASSPHRASE_SET)

    def sealed(self) -> "Study":
        return replace(self, key=None, contents={})

    def with_passphrase(self, passphrase: str) -> "Study":
        assert self.key
        return replace(self, key=seal.new_key(passphrase)).append(Kind.PASSPHRASE_CHANGED)

    def with_export(self, what: str) -> "Study":
        """Add the entry of an export, without saving."""
        return self.with_entry(Kind.EXPORTED, details(new=what), payload={"what": what})

    def record_export(self, what: str) -> "Study":
        return self.with_export(what).saved()

    def has_seen(self, digests: dict[str, str]) -> bool:
        return any(entry.get("files") == digests for entry in self.contents["details"].values())

    def record_data_read(self, digests: dict[str, str]) -> "Study":
        """Record that a data file was shown, whether or not its analysis is then recorded, and save."""
        return self.append_sealed(Kind.DATA_READ, details(files=digests))

    def append(self, kind: Kind, open_details: Json | None = None, payload: Json | None = None) -> "Study":
        """Add an event that holds nothing unblinded, and save."""
        return self.with_entry(kind, open_details or details(), payload=payload).saved()

    def append_sealed(
        self,
        kind: Kind,
        sealed_details: Json,
        sealed_payload: Json | None = None,
        look: int | None = None,
        payload: Json | None = None,
        patients: Json | None = None,
    ) -> "Study":
        """Add an event whose details are unblinded, and save.

        Each item of `patients` replaces the sealed part of the same name.
        """
        study = replace(self, contents=self.contents | (patients or {})).with_entry(kind, None, look, payload)
        study = study._with_secret("details", sealed_details)
        return (study._with_secret("events", sealed_payload) if sealed_payload else study).saved()

    def with_entry(
        self, kind: Kind, open_details: Json | None, look: int | None = None, payload: Json | None = None
    ) -> "Study":
        """Add an event, without saving."""
        return replace(self, trail=extended(self.trail, kind, look, payload or {}, open_details))

    def _with_secret(self, part: str, secret: Json) -> "Study":
        """Add the last entry's details or payload to the sealed part."""
        assert self.key
        by_entry = self.contents[part] | {str(len(self.trail)): secret}
        return replace(self, contents=self.contents | {part: by_entry})

    def _context(self, entries: int) -> bytes:
        """Return the bytes that bind the sealed part to this study, its trail so far and its designs."""
        return canonical(
            [self.identity, head(self.trail[:entries]), entries <= len(self.trail), self.in_force.fingerprint]
        )

    def _patients_padded_for(self) -> int:
        """Return the number of patients for whom the sealed part is padded.

        A later look's own count would reveal the new sample size, so the maximum sample size is used.
        With several hypotheses it is used at every look, whichever of them had a file there.
        """
        n_first, design = patient_count(self.contents.get("records")), self.in_force.solved.design
        n_looks = sum(bool(self.contents.get(numbered("records", look))) for look in range(2, self.looks + 1))
        maximum = min(design.n_cap, _MOST_GROWTH * design.reference_total)
        is_survival = self.in_force.solved.setting.endpoint.kind == "survival"
        if is_survival:  # each look holds all patients so far, of whom there are more than events
            maximum *= max(n_first / design.looks[0].n, _PATIENTS_PER_EVENT)
        if self.in_force.solved.joint:
            return self.looks * math.ceil(maximum)
        return n_first + (n_looks if is_survival else min(n_looks, 1)) * math.ceil(maximum)

    def _padding(self) -> int:
        """Return the number of bytes to which the sealed part is padded."""
        patients = self._patients_padded_for()
        each = room_per_patient(part for name, part in self.contents.items() if name.startswith(_RECORDS))
        for_patients = max(each * patients, _AMPLE_ROOM * min(patients, _MOST_WITH_AMPLE_ROOM))
        # Every hypothesis has the same room, so the size does not show which were analysed.
        hypotheses = len(self.in_force.solved.plan.hypotheses)
        return hypotheses * (_ROOM_PER_ENTRY * (1 + len(self.contents["details"])) + for_patients)

    def saved(self) -> "Study":
        """Save the study and return it. Refuse if the file has changed since it was read."""
        envelope = self.envelope
        if self.key:
            envelope = seal.sealed(self.key, self.contents, self._context(len(self.trail)), self._padding())
            envelope["entries"] = len(self.trail)
        content = {
            "identity": self.identity,
            "designs": [design.document for design in self.designs],
            "trail": list(self.trail),
            "entries": len(self.trail),
            "sealed": envelope,
        }
        return replace(self, envelope=envelope, stamp=storage.write_document(content, self.path, self.stamp))


def lock(solved: SolvedPlan, path: Path) -> Study:
    """Write a new study, whose audit trail starts with the design's fingerprint."""
    require_runnable(solved)
    design = LockedDesign.from_solved(solved)
    design.require_readable()
    study = Study(path, None, secrets.token_hex(16), (design,))
    return study.append(
        Kind.DESIGN_LOCKED, details(new=f"fingerprint {design.fingerprint}"), _design_payload(design)
    )


def _design_payload(design: LockedDesign) -> Json:
    return {
        "fingerprint": design.fingerprint,
        "after_unblinding": design.is_after_unblinding,
        "reason": design.reason,
    }


def open_study(path: Path) -> Study:
    """Read a study and check its audit trail and designs. This needs no passphrase, and never writes."""
    content, stamp = storage.read_document(path)
    with _refuse_if_damaged():
        designs, trail = tuple(map(LockedDesign, content["designs"])), tuple(content["trail"])
        require_unbroken(trail)
        study = Study(path, stamp, content["identity"], designs, trail, content["sealed"])
        if len(trail) != content["entries"] or (study.envelope and study.envelope["entries"] > len(trail)):
            raise refuse("", "The audit trail was cut short. Restore the study from a backup.")
        if not _matches_its_trail(study):
            raise refuse(
                "", "The study is not the one that its audit trail describes. Restore it from a backup."
            )
        for design in (study.in_force, study.current):
            design.require_readable()
    return study


def _matches_its_trail(study: Study) -> bool:
    in_trail = [
        event.payload for event in study.events if event.kind in (Kind.DESIGN_LOCKED, Kind.DESIGN_AMENDED)
    ]
    has_seal = study.envelope is not None
    return in_trail == [*map(_design_payload, study.designs)] and study.has(Kind.PASSPHRASE_SET) == has_seal


@contextmanager
def _refuse_if_damaged() -> Iterator[None]:
    try:
        yield
    except (KeyError, IndexError, TypeError, ValueError, AttributeError):
        raise refuse(
            "", "The study file is damaged: a part of it is missing. Restore it from a backup."
        ) from None
