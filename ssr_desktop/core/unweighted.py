"""The conventional test in place of the weighted one: valid only where the rule keeps its level."""

from dataclasses import replace

from .characteristics import Evaluator
from .design import Design
from .pooled_tests import Conventional


def with_conventional_test(weighted: Design) -> tuple[Design, float]:
    """The design, and its level when every stop that may be overruled is."""
    critical_value = weighted.test.critical_value
    as_planned = replace(weighted, test=Conventional(critical_value))
    evaluator = Evaluator(as_planned.without_optional_stops())
    # Where no interim result spends more than the weighted test, that test's error is there to use.
    is_safe_everywhere = (evaluator.mesh.c2 >= weighted.c2(evaluator.mesh.z1) - 1e-9).all()
    least_c2 = weighted.c2 if is_safe_everywhere else as_planned.c2
    test = Conventional(critical_value, least_c2, binds_to_rule=not is_safe_everywhere)
    return replace(weighted, test=test), evaluator.level()
