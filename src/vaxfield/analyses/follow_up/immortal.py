"""Person-time in which nobody could have been a case."""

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
    has_dose = {change.arm: change.day < NEVER for change in people.register.changes if isinstance(change.arm, int)}
    return [
        arm
        for arm in range(1, len(doses.doses))
        if time[arm] and nearly_nobody_stops(sample.people * has_dose[arm], ~has_dose[arm + 1], sample.cases > 0)
    ]
