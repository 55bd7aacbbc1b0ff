"""Person-time in which nobody could have been a case."""

import numpy as np

from vaxfield.analyses.follow_up.data import FollowUpStudy
from vaxfield.estimation.follow_up.estimators import People
from vaxfield.estimation.follow_up.register import NEVER

_FEWEST_PEOPLE = 20


def immortal_arms(study: FollowUpStudy) -> list[int]:
    """The arms of earlier doses at which nobody stops. The table then has only those who lived to get the next."""
    people, doses = study.followed, study.observed.doses
    if doses is None or not isinstance(people, People):
        return []
    has_dose = {
        change.arm: change.day < NEVER // 2 for change in people.register.changes if isinstance(change.arm, int)
    }
    return [
        arm
        for arm in range(1, len(doses.doses))
        if people.sample.people[has_dose[arm]].sum() >= _FEWEST_PEOPLE
        and not np.any(has_dose[arm] & ~has_dose[arm + 1])
    ]
