"""A study as it stands in its file. Every change is saved at once, with its entry in the trail."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...core.errors import refuse
from ..fields import Text
from ..schema import Schema
from ..use_cases import SolvedPlan
from . import seal, storage
from .canonical import Json, canonical
from .locked import Locked
from .seal import Key
from .trail import details, extended, head, require_unbroken

WHY = Text("reason", "Reason", "Why the record is changed.", default="", longest=500)
REASON_ONLY = Schema((WHY,))
INTERIM, RECOMMENDATION, FINAL = "interim analysis", "recommendation", "final analysis"
_ROOM_PER_ENTRY, _ROOM_PER_PATIENT = 16_384, 200


@dataclass(frozen=True)
class Study:
    path: Path
    stamp: str | None
    identity: str
    designs: tuple[Locked, ...]
    trail: tuple[Json, ...] = ()
    envelope: Json | None = None
    # Both only during a closed session.
    key: Key | None = None
    contents: Json = field(default_factory=dict, repr=False)

    @property
    def current(self) -> Locked:
        return self.designs[-1]

    @property
    def in_force(self) -> Locked:
        """What the analyses follow: a test changed after unblinding would not keep its level."""
        return [design for design in self.designs if not design.is_after_unblinding][-1]

    @property
    def is_unblinded(self) -> bool:
        return self.envelope is not None or self.key is not None

    def has(self, what: str) -> bool:
        return any(entry["action"] == f"{what} recorded" for entry in self.trail)

    def amended(self, solved: SolvedPlan, reason: str) -> "Study":
        if not reason.strip():
            raise refuse(WHY.key, "An amendment needs a reason.")
        new = Locked.of(solved, reason, self.is_unblinded)
        before, after = self.current.plan.entries, new.plan.entries
        if not (changed := [key for key in before | after if before.get(key) != after.get(key)]):
            raise refuse("", "This plan is the locked one, so there is nothing to amend.")
        old_text, new_text = (
            "; ".join(
                [
                    *(f"{key} = {values.get(key, 'none')}" for key in changed),
                    f"fingerprint {design.fingerprint}",
                ]
            )
            for values, design in ((before, self.current), (after, new))
        )
        action = "design amended" + " after unblinding" * self.is_unblinded
        return replace(self, designs=(*self.designs, new)).noted(action, details(old_text, new_text, reason))

    def opened_with(self, passphrase: str) -> "Study":
        """With its sealed part readable, and nothing yet recorded. The first passphrase sets it."""
        if self.envelope is None:
            return replace(self, key=seal.new_key(passphrase), contents={"details": {}})
        with _damage_refused():
            key = seal.derived_key(passphrase, self.envelope["key"])
            return replace(
                self,
                key=key,
                contents=seal.unsealed(key, self.envelope, self._context(self.envelope["entries"])),
            )

    def unsealed(self, passphrase: str) -> "Study":
        return self.opened_with(passphrase).with_session_noted()

    def with_session_noted(self) -> "Study":
        return self.noted("unsealed" if self.envelope else "passphrase set")

    def sealed(self) -> "Study":
        return replace(self, key=None, contents={})

    def with_passphrase(self, passphrase: str) -> "Study":
        assert self.key
        return replace(self, key=seal.new_key(passphrase)).noted("passphrase changed")

    def exported(self, what: str) -> "Study":
        return self.noted("exported", details(new=what))

    def has_seen(self, digests: dict[str, str]) -> bool:
        return any(seen["files"] == digests for seen in self.contents["details"].values())

    def with_look_noted(self, digests: dict[str, str]) -> "Study":
        """A data file was shown, whether or not its analysis is then recorded."""
        return self.noted_under_seal("data file read", details(files=digests), {})

    def noted(self, action: str, open_details: Json | None = None) -> "Study":
        return replace(self, trail=extended(self.trail, action, open_details or details()))._saved()

    def noted_under_seal(self, action: str, secret_details: Json, contents: Json) -> "Study":
        assert self.key
        trail = extended(self.trail, action, None)
        every = self.contents["details"] | {str(len(trail)): secret_details}
        return replace(self, trail=trail, contents=self.contents | contents | {"details": every})._saved()

    def _context(self, entries: int) -> bytes:
        """Ties the sealed part to this study and its trail so far, and through that to its designs."""
        return canonical(
            [self.identity, head(self.trail[:entries]), entries <= len(self.trail), self.in_force.fingerprint]
        )

    def _saved(self) -> "Study":
        envelope = self.envelope
        if self.key:
            patients = len(self.contents.get("records") or ())
            room = _ROOM_PER_ENTRY * (1 + len(self.contents["details"])) + _ROOM_PER_PATIENT * patients
            envelope = seal.sealed(self.key, self.contents, self._context(len(self.trail)), room)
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
    design = Locked.of(solved)
    design.require_readable()
    return Study(path, None, secrets.token_hex(16), (design,)).noted(
        "design locked", details(new=f"fingerprint {design.fingerprint}")
    )


def open_study(path: Path) -> Study:
    content, stamp = storage.read_document(path)
    with _damage_refused():
        designs, trail = tuple(map(Locked, content["designs"])), tuple(content["trail"])
        require_unbroken(trail)
        study = Study(path, stamp, content["identity"], designs, trail, content["sealed"])
        if len(trail) != content["entries"] or (study.envelope and study.envelope["entries"] > len(trail)):
            raise refuse("", "The audit trail was cut short. Restore the study from a backup.")
        if not _is_as_its_trail_says(study):
            raise refuse(
                "", "The study is not the one that its audit trail describes. Restore it from a backup."
            )
        for design in (study.in_force, study.current):
            design.require_readable()
    return study


def _is_as_its_trail_says(study: Study) -> bool:
    noted = [
        (entry["details"]["new"][-24:], entry["action"].endswith("unblinding"), entry["details"]["why"])
        for entry in study.trail
        if entry["action"].startswith("design ")
    ]
    stored = [(design.fingerprint, design.is_after_unblinding, design.reason) for design in study.designs]
    was_sealed = any(entry["action"] == "passphrase set" for entry in study.trail)
    return noted == stored and was_sealed == (study.envelope is not None)


@contextmanager
def _damage_refused() -> Iterator[None]:
    try:
        yield
    except (KeyError, IndexError, TypeError, ValueError, AttributeError):
        raise refuse(
            "", "The study file is damaged: a part of it is missing. Restore it from a backup."
        ) from None
