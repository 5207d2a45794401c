"""The interim analysis: the decision, the new size and the prospects."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from ssr_desktop.core.designs.conditional_power import PowerBasis, conditional_power
from ssr_desktop.core.designs.design import Decision, Design
from ssr_desktop.core.designs.other_looks import PlannedLook
from ssr_desktop.core.designs.pooled_tests import pooled_z
from ssr_desktop.core.endpoints.estimate import EstimateEndpoint
from ssr_desktop.core.endpoints.means import NormalEndpoint
from ssr_desktop.core.endpoints.priors import FlatPrior, NormalPrior, PointPrior, Prior
from ssr_desktop.core.endpoints.rates import BinaryEndpoint
from ssr_desktop.core.endpoints.setting import LARGEST_SIZE, Setting
from ssr_desktop.core.errors import refuse
from ssr_desktop.core.numerics.normal import Array, Numbers, tail
from ssr_desktop.core.numerics.rounding import round_up
from ssr_desktop.core.stages.rate_posterior import TabulatedPosterior, rate_posterior
from ssr_desktop.core.stages.stage import Stage
from ssr_desktop.core.stages.statistics import Side
from ssr_desktop.core.stages.variability import ruling_setting, setting_as_seen


@dataclass(frozen=True)
class Prospect:
    """What a trial may expect if it goes on to a total of n, at the conditional error of its design."""

    n: float
    c2: float
    pooled_critical_value: float  # the same test, for the conventional z of all n patients
    power: dict[PowerBasis, float]


@dataclass(frozen=True)
class Enrolment:
    """The patients randomised by the time of a look, as they were typed or as its file counts them."""

    patients: float
    is_typed: bool = False


@dataclass(frozen=True)
class Interim:
    """The stages so far held against the design.
    The decision, the total and the powers are worked out on demand.
    """

    setting: Setting  # the plan's
    design: Design  # as it is run, and seen from this look
    stage: Stage  # all patients so far, with the combined z
    planned: Design | None = None  # None after an unplanned recalculation, which leaves the plan behind
    before: "Interim | None" = None
    newest: Stage | None = None  # this look's own stage, after the first
    recalculates: bool = True  # whether the total is set here, by the rule or otherwise
    chosen_total: float | None = None  # the committee's, which is then the total in force
    enrolment: Enrolment | None = None  # None where only the plan says who is enrolled
    planned_look: int | None = 1  # the look of the protocol that this one is; None for an extra look
    skipped: tuple[PlannedLook, ...] = ()  # next after this one, and made up for in the critical value

    @property
    def path(self) -> tuple["Interim", ...]:
        """Every look so far, this one last."""
        return *(self.before.path if self.before else ()), self

    @property
    def own(self) -> Stage:
        return self.newest or self.stage

    @property
    def pooled(self) -> Stage:
        """The usual analysis of all patients so far."""
        return self.stage.pooled or self.stage

    @cached_property
    def deciding_look(self) -> "Interim | None":
        """The first look so far after which no data can change the verdict."""
        if self.before and self.before.deciding_look:
            return self.before.deciding_look
        crossed = self.design.decision(self.stage.z) in (Decision.STOP_EFFICACY, Decision.STOP_HARM)
        return self if crossed or self.stage.z < self.design.binding_futility else None

    @property
    def is_decided(self) -> bool:
        return self.deciding_look is not None

    @property
    def was_decided_before(self) -> bool:
        """Whether the committee went on past a deciding look, so that this one only describes the trial."""
        return bool(self.before and self.before.is_decided)

    @property
    def total_ahead(self) -> float:
        """The total in force: the committee's, or else the rule's.

        Past a stop it is at least the planned one.
        """
        least = None if self.decision is Decision.CONTINUE else self.design.n_planned
        return self.chosen_total or self._with_room(
            max(float(self.design.sizing.size(self.stage.z)), least or 0)
        )

    @property
    def has_changed_size(self) -> bool:
        """Whether the result here was free to move the sizes that follow."""
        return self.recalculates or not math.isclose(self.total_ahead, self.design.n_planned or 0)

    @property
    def sets_total(self) -> bool:
        """Whether a rule or an unplanned recalculation lets the data of this look set the total."""
        zones = [zone.name for zone in self.design.sizing.zones]
        is_fixed = (
            self.planned is not None and zones == ["planned"] and self.design.n_cap == self.design.n_planned
        )
        return self.recalculates and not is_fixed

    @property
    def has_left_plan(self) -> bool:
        """Whether unblinded data have been free to change the total, at this look or an earlier one."""
        return any(
            look.sets_total
            or look._ends_updates
            or not math.isclose(look.total_ahead, look.design.n_planned or 0)
            for look in self.path
        )

    @property
    def _ends_updates(self) -> bool:
        """Whether the plan names this look, before its last, for a recalculation, even one without a rule."""
        plan = self.planned
        return bool(self.recalculates and plan and plan.others.later and not plan.updates_final)

    def sizes_ahead(self, total: float) -> tuple[float, ...]:
        """The totals at the later looks and at the end. Later stages grow in proportion."""
        later = self.design.others.later_sizes(self.stage.n, total)
        is_planned = total == self.design.n_planned
        return *(
            round(n, 6) if is_planned else round_up(n, self.setting.block) for n in later.tolist()
        ), total

    @property
    def n_due(self) -> float:
        """The total at which this look was to take place, as things stood after the one before."""
        if self.before:
            return self.before.sizes_ahead(self.before.total_ahead)[0]
        return (self.planned or self.design).looks[0].n

    @property
    def n_next(self) -> float | None:
        """The total at the next analysis. None on a stop."""
        return self.sizes_ahead(self.n)[0] if self.decision is Decision.CONTINUE else None

    def look_repeated_by(self, stage: Stage) -> int | None:
        """The look so far whose own stage has this very size and z.
        Survival data are cumulative, and have none.
        """
        if self.setting.endpoint.kind == "survival":
            return None
        alike = (k for k in self.path if k.own.n == stage.n and abs(k.own.z - stage.z) < 1e-9)
        return next((look.design.look for look in alike), None)

    @cached_property
    def observed_setting(self) -> Setting:
        """With the variability of the data."""
        return setting_as_seen(self.setting, self.stage)

    @property
    def setting_for_rule(self) -> Setting:
        return ruling_setting(self.setting, self.stage)

    @property
    def decision(self) -> Decision:
        """The design's own, whatever the committee made of it. That of a deciding look stands."""
        look = self.deciding_look or self
        return look.design.decision(look.stage.z)

    @property
    def pipeline(self) -> float:
        """The patients who are enrolled and whose outcome is still to come."""
        # Where the plan expects nobody to be waiting, a file's patients without an outcome are missing.
        counts = self._counted and (self._counted.is_typed or self.design.pipeline)
        return (self.enrolled if counts else self.design.enrolled) - self.design.n1

    @property
    def enrolled(self) -> float:
        """The size so far and the patients without an outcome, as counted or else by the plan."""
        return max(self._counted.patients, self.stage.n) if self._counted else self.design.enrolled

    @property
    def is_enrolment_known(self) -> bool:
        """Whether `enrolled` was typed or counted from a file, and so bounds a new total."""
        return self._counted is not None

    @property
    def _counted(self) -> Enrolment | None:
        """None for survival, whose sizes are events."""
        return None if self.setting.endpoint.kind == "survival" else self.enrolment

    @property
    def n_of_rule(self) -> float:
        if self.decision is Decision.CONTINUE:
            return float(self.design.sizing.size(self.stage.z))
        return self.design.n1 + self.pipeline

    @property
    def n(self) -> float:
        """The rule's total, raised to keep those enrolled and to leave a later stage that can be tested.

        A stop counts the pipeline.
        """
        return self._with_room(self.n_of_rule) if self.decision is Decision.CONTINUE else self.n_of_rule

    @property
    def least_total(self) -> float:
        """That which leaves every later stage enough patients for a test."""
        return self.design.least_total(self.setting)

    def _with_room(self, n: float) -> float:
        least = max(self.least_total, self.enrolled if self._counted and self.sets_total else 0)
        return round_up(least, self.setting.block) if n < least else n

    @property
    def n_planned(self) -> float | None:
        """None also once the look has passed it."""
        return self.design.n_planned if (self.design.n_planned or 0) > self.stage.n else None

    @property
    def c2(self) -> float:
        if self.decision is Decision.CONTINUE:
            return float(self.design.c2_if_ending_at(self.n)(self.stage.z))
        return -math.inf if self.decision is Decision.STOP_EFFICACY else math.inf

    @property
    def conditional_error(self) -> float:
        """Over all later looks, with non-binding futility stops overruled."""
        if self.design.others.later and self.decision is Decision.CONTINUE:
            return float(self.design.without_optional_stops().others.rejection(self.stage.z, 0.0))
        return tail(self.c2)

    @property
    def may_continue(self) -> bool:
        """Whether a trial that went on could still show benefit, or has shown it."""
        return not self.is_decided or self.decision is Decision.STOP_EFFICACY

    @cached_property
    def posterior(self) -> PointPrior | NormalPrior | TabulatedPosterior:
        """On the endpoint's linear scale."""
        prior = self.setting.prior
        return prior if isinstance(prior, PointPrior) else self._given(prior) if prior else self.likelihood

    @cached_property
    def likelihood(self) -> NormalPrior | TabulatedPosterior:
        """The posterior under a flat prior."""
        return self._given(FlatPrior())

    @property
    def credible_interval(self) -> tuple[float, float]:
        """Equal-tailed, at 1 - 2 alpha, on the natural scale."""
        natural, alpha = self.setting.endpoint.natural, self.setting.alpha
        return float(natural(self.posterior.quantile(alpha))), float(
            natural(self.posterior.quantile(1 - alpha))
        )

    @property
    def probability_of_benefit(self) -> float:
        """That the effect lies beyond the null boundary."""
        endpoint, posterior = self.setting.endpoint, self.posterior
        null = float(endpoint.linear(endpoint.null_effect))
        if isinstance(posterior, TabulatedPosterior):
            above = float(posterior.mass_above(null))
            return above if endpoint.higher_is_better else 1 - above
        return float(posterior.mapped(null, endpoint.sign).mass_above(0.0))

    @property
    def p_of_harm(self) -> float:
        """The nominal one-sided p-value of all patients so far, for treatment doing worse than control."""
        endpoint = self.setting.endpoint
        no_effect = float(endpoint.benefit(endpoint.natural(0.0))) if endpoint.arms == 2 else 0.0
        return tail(-float(self.pooled.statistic(no_effect, side=Side.UPPER)[0]))

    @property
    def variability_ratio(self) -> float:
        """The SD behind the test in these data, over the one that the plan assumed."""
        seen, planned = (
            float(s.endpoint.test_sd(s.effect)) * s.sd_ratio for s in (self.observed_setting, self.setting)
        )
        return seen / planned

    @property
    def shows_other_variability(self) -> bool:
        """Whether power at the planning effect has a second figure, from the data's variability."""
        return self.observed_setting.assumed_moments != self.setting.assumed_moments

    def prospect(self, n: float, if_free: bool = False) -> Prospect:
        """With `if_free`, as though no binding futility bound had ended the trial."""
        z1, n1 = self.stage.z, self.stage.n
        if not n1 < n <= LARGEST_SIZE:
            raise refuse(
                "what_if", f"The total must lie above the {n1:g} so far, and at most at {LARGEST_SIZE:,}."
            )
        if self.was_decided_before:
            return replace(self.as_decided, n=n)
        if not (self.may_continue or if_free):
            return Prospect(n, math.inf, math.inf, dict.fromkeys(PowerBasis, 0.0))
        curve = self.design.c2_if_ending_at(n)
        power = {
            basis: float(self.design.power_curve(self.setting_for_rule, basis, curve).power(z1, n))
            for basis in PowerBasis
        }
        c2 = float(curve(z1))
        return Prospect(n, c2, float(pooled_z(z1, c2, n1, n - n1)), power)

    @property
    def as_decided(self) -> Prospect:
        if self.decision is Decision.CONTINUE:
            return self.prospect(self.n)
        return Prospect(self.n, self.c2, self.c2, dict.fromkeys(PowerBasis, self.conditional_error))

    def can_be_true(self, effect: float) -> bool:
        """Say whether the data leave room for this effect.

        At their control rate, a difference may not fit.
        """
        least, greatest = self.observed_setting.endpoint.effect_limits
        return least < effect < greatest

    def power_at(self, effects: Numbers, prospect: Prospect, setting: Setting | None = None) -> Array:
        """Conditional power at true effects, with the variability of the data unless a setting is given."""
        drift, spread = (setting or self.observed_setting).z_moments(effects)
        if self.design.others.later and math.isfinite(prospect.c2):
            curve = self.design.power_curve(self.setting, PowerBasis.ASSUMED)
            return curve.at_drift(self.stage.z, prospect.n, drift, spread)
        return conditional_power(drift, prospect.n - self.stage.n, prospect.c2, spread)

    def _given(self, prior: Prior) -> NormalPrior | TabulatedPosterior:
        endpoint, stage = self.setting.endpoint, self.stage
        assert isinstance(prior, NormalPrior | FlatPrior)
        least, greatest = endpoint.possible_effects
        if max(prior.lower, least) < min(prior.upper, greatest):
            prior = replace(prior, lower=max(prior.lower, least), upper=min(prior.upper, greatest))
            if isinstance(endpoint, BinaryEndpoint) and stage.arms:
                return rate_posterior(endpoint, stage.arms, prior)
        # The SE that a t test implies allows for its estimated SD. That of a score test is the null's.
        se = (
            stage.se
            if isinstance(endpoint, NormalEndpoint | EstimateEndpoint)
            else float(stage.statistic.se[0])
        )
        return prior.posterior(float(endpoint.linear(stage.estimate)), se)
