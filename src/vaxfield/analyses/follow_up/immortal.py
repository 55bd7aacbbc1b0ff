"""Person-time in which nobody could have been a case."""

import numpy as np

from vaxfield.analyses.follow_up.data import FollowUpStudy
from vaxfield.analyses.follow_up.dose_changes import nearly_nobody_stops
from vaxfield.estimation.follow_up.estimators import People
from vaxfield.estimation.follow_up.register import NEVER


def immortal_arms(study: FollowUpStudy) -> list[int]:
    """The arms of earlier doses at which nearly nobody stops. The table has only those who lived to get the next."""
    people, doses = study.followed, study.observed.doses
    if doses is None or not isinstance(people, People):
        return []
    sample, (_, time) = people.sample, people.by_arm
    days = {change.arm: change.day for change in people.register.changes if isinstance(change.arm, int)}
    is_case = sample.cases > 0
    ill = np.flatnonzero(is_case)

    def is_immortal(arm: int) -> bool:
        if np.any((days[arm][ill] < NEVER) & (days[arm + 1][ill] >= NEVER)):  # a case who stopped settles it sooner
            return False
        return nearly_nobody_stops(sample.people * (days[arm] < NEVER), days[arm + 1] >= NEVER, is_case)

    return [arm for arm in range(1, len(doses.doses)) if time[arm] and is_immortal(arm)]
