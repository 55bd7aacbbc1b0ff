"""The people or counts of a study, with all that is known of them, all that is missing, and how they were read."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, reduce
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import polars as pl

from vaxfield.arrays import Bools, Floats, Ints, among, renumbered
from vaxfield.findings.notes import Doubt, Note
from vaxfield.findings.tables import Flow
from vaxfield.messages import Message, Term, Text
from vaxfield.messages.figures import as_given

Values = TypeVar("Values", Bools, Ints, Floats)

UNKNOWN = -1
"""In place of any code: an arm, an outcome, a stratum or a covariate's value."""
EARLY = -2
"""In place of an arm, for a case or a control whose first dose did not yet count."""
REFERENCE, FIRST_ARM = 0, 1
NON_CASE, CASE = 0, 1
VACCINATED_ARM = Term(Message("vaccinated"))
UNVACCINATED = Term(Message("unvaccinated"))
OTHER_VACCINATED = Term(Message("other vaccinated"))


class Size(NamedTuple):
    people: float
    cases: float

    @classmethod
    def of(cls, people: Floats | Ints | Bools | float, cases: Floats | Ints | Bools | float) -> "Size":
        return cls(float(np.sum(people)), float(np.sum(cases)))

    def plus(self, other: "Size") -> "Size":
        return Size(self.people + other.people, self.cases + other.cases)


@dataclass(frozen=True)
class Entries:
    """Each entry is some people of one arm and one outcome, from the row of `rows` at its place in `row`.

    `arms` label the vaccinated arms, from `FIRST_ARM` on. An arm or an outcome may be `UNKNOWN`.
    """

    rows: pl.DataFrame
    row: Ints
    arm: Ints
    outcome: Ints
    people: Floats
    arms: list[str]
    of_people: bool  # whether the table's rows are single people

    @classmethod
    def of_columns(cls, rows: pl.DataFrame, parts: Sequence["Part"], arms: Sequence[str]) -> "Entries":
        def joined(values: Iterable[Any]) -> Any:
            return np.concatenate([np.broadcast_to(each, rows.height) for each in values])

        return cls(
            rows=rows,
            row=np.tile(np.arange(rows.height), len(parts)),
            arm=joined(part.arm for part in parts),
            outcome=joined(part.outcome for part in parts),
            people=joined(part.people for part in parts),
            arms=list(arms),
            of_people=False,
        )

    @cached_property
    def are_the_rows(self) -> bool:
        """Whether each row is one entry, in the same order."""
        return self.row.size == self.rows.height and bool((self.row[1:] > self.row[:-1]).all())

    def each(self, of_rows: Values) -> Values:
        """From a value for each row, one for each entry. A line list's are not copied."""
        return of_rows if self.are_the_rows else of_rows[self.row]

    def size(self, chosen: Bools | bool = True) -> Size:
        people = self.people * chosen
        return Size.of(people, people[self.outcome == CASE])


class Part(NamedTuple):
    """One column's people, with their arm and outcome in each row or in all."""

    people: Floats
    arm: Ints | int
    outcome: Ints | int


def _six_digits(value: float) -> str:
    return Term(as_given(value))


class CovariateValues(NamedTuple):
    """`codes` has each row's place among the `labels` of categories, or else among the `values`, or is `UNKNOWN`."""

    header: str
    form: str
    codes: Ints
    labels: Sequence[str] = ()
    values: Floats = np.zeros(0)
    of_dates: bool = False
    label_of: Callable[[float], str] = _six_digits  # how one of the `values` is shown, as a spline's knot
    terms: int | None = None  # of a spline, if the user chose their number
    is_age: bool = False


class Names(NamedTuple):
    """What was studied, in the user's own words. Each is "" where the user's call and table do not say."""

    outcome: str = ""  # these three are headers
    status: str = ""
    grouping: str = ""
    disease: Text = ""  # what the cases had, as "flu_b" or one subtype says and "result" does not
    subgroup: Text = ""  # the conditions of `--where`, as the clause '"age" was over 8'
    conditions: Text = ""  # the same as they were typed, which is short enough for a label


@dataclass(frozen=True, kw_only=True)
class Account:
    """Typed counts have the empty account."""

    file: str = ""  # its name, unless the table came from memory
    inputs: Mapping[str, Any] = field(default_factory=dict)  # for the JSON: the checksum, the `columns`, the `values`
    options: Mapping[str, Any] = field(default_factory=dict)  # those that quote a `Cell`, to stand for what was typed
    names: Names = field(default_factory=Names)
    bands: Mapping[str, str] = field(default_factory=dict)  # by header, the period, such as "week", that cuts its dates
    flow: Flow | None = None
    notes: Sequence[Note] = ()
    doubts: Sequence[Doubt] = ()
    decisions: Text = ""  # the sentences of a methods paragraph that say how the study was defined
    meanings: Text = ""  # how the values of status and outcome were read
    columns_used: Text = ""
    personal: Text = ""  # if the labels are in effect people, why, and the way out
    is_second_reading: bool = False  # of which a note gives only the overall estimates, so that nothing else is fitted

    @property
    def columns(self) -> Mapping[str, Any]:
        """By part, such as "by" or "onset", the header or headers that were taken for it."""
        columns: Mapping[str, Any] = self.inputs.get("columns", {})
        return columns


UNKNOWN_STATUS = Message("unknown vaccination status")
UNKNOWN_OUTCOME = Message("unknown outcome")
INCOMPLETE = Message("a value is missing")
_NOT_COMPARED = Message("left out of the negative control")
_NOT_ADJUSTABLE = Message("left out of the adjusted analysis")


class Arms(NamedTuple):
    """By code. Where the `REFERENCE` is a vaccinated arm, the unvaccinated are an arm like any other."""

    labels: Sequence[str]

    @property
    def reference(self) -> str:
        return self.labels[REFERENCE]

    @property
    def relative(self) -> bool:
        return self.reference != UNVACCINATED

    @property
    def others(self) -> list[int]:
        """The codes of all arms but the reference."""
        return list(range(FIRST_ARM, len(self.labels)))

    @property
    def vaccinated(self) -> list[int]:
        """The codes of the arms that the overall estimate covers."""
        return [arm for arm in self.others if not self.relative or self.labels[arm] != UNVACCINATED]

    @property
    def unvaccinated(self) -> list[int]:
        """The code of the unvaccinated, if they are an arm beside a vaccinated reference."""
        return [arm for arm in self.others if arm not in self.vaccinated]

    def codes(self, labels: Collection[str]) -> list[int]:
        """The codes of those among some arms that the study has, but for the reference."""
        return [arm for arm in self.others if self.labels[arm] in labels]

    @property
    def are_named(self) -> bool:
        return self.relative or len(self.others) > 1


class UnusedColumn(NamedTuple):
    """A column that no option names, with a code for each row, and the `--bands` that would make those codes."""

    header: str
    codes: Ints
    bands: Sequence[str] = ()
    labels: Sequence[str] = ()  # by code, where a note may name them
    option: str = ""  # that takes it, if not the usual one for its kind


class NegativeControl(NamedTuple):
    """Each entry's second outcome, and in a register the `day` on which it came."""

    name: Text
    outcome: Ints
    day: Floats | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class StudyData:
    """Everyone who met the study's conditions, whether or not they can be analysed.

    `group`, `stratum`, `cluster` and the covariates have a code for each row of the `entries`: 0 where there is no
    such column, and `UNKNOWN` where a stratum or a covariate is missing. A variant is a copy with changes.
    """

    entries: Entries
    group: Ints
    stratum: Ints
    cluster: Ints
    covariates: Sequence[CovariateValues] = ()
    characteristics: Sequence[CovariateValues] = ()  # what the table of participants describes
    negative_control: NegativeControl | None = None
    groups: Sequence[str] = ()  # their labels, if the user named any
    reference: str = UNVACCINATED
    excluded: Mapping[Text, Bools] = field(default_factory=dict)  # entries, by a design's own reasons to leave them out

    group_headers: Sequence[str] = ()
    strata_headers: Sequence[str] = ()
    cluster_header: str = ""
    wider_strata: Sequence[str] = ()  # the `--bands` that would join strata of dates

    # What the table has and the analysis ignores, in which a check may find confounding or clustering.
    unused_ages: Sequence[UnusedColumn] = ()
    unused_periods: Sequence[UnusedColumn] = ()
    unused_clusters: Sequence[UnusedColumn] = ()
    unused_sites: Sequence[UnusedColumn] = ()
    unused_infections: Sequence[UnusedColumn] = ()  # those from before the study
    unused_products: Sequence[UnusedColumn] = ()

    has_blank_outcomes: bool = False
    source: str = ""  # what an error calls the table
    account: Account = field(default_factory=Account)

    @property
    def arms(self) -> Arms:
        return Arms([self.reference, *self.entries.arms])

    @property
    def within(self) -> list[str]:
        return list(dict.fromkeys([*self.group_headers, *self.strata_headers]))

    @property
    def adjusted(self) -> bool:
        """Whether there are groups, strata or covariates, so that VE is other than the crude one."""
        return bool(self.within or self.covariates)

    @property
    def adjusted_in_groups(self) -> bool:
        """Whether there are strata or covariates, so that a group's own VE is other than its crude one."""
        return bool(self.strata_headers or self.covariates)

    @property
    def counts_people(self) -> bool:
        return self.account.flow is None or self.account.flow.counts_people

    @cached_property
    def cases(self) -> Floats:
        return np.asarray(self.entries.people * (self.entries.outcome == CASE))

    @property
    def vaccinated(self) -> Bools:
        """The entries of the arms that the overall estimate covers."""
        return among(self.entries.arm, self.arms.vaccinated)

    def size(self, chosen: Bools | slice = slice(None)) -> Size:
        return Size.of(self.entries.people[chosen], self.cases[chosen])

    @property
    def status_changes(self) -> bool:
        """Whether people pass from arm to arm while they are followed."""
        return False

    def final_status(self) -> tuple[Ints, Sequence[str]]:
        """Each entry's status at the end of the study, as a code that is negative for none, and the codes' labels."""
        return self.entries.arm, self.arms.labels if self.arms.are_named else [self.reference, VACCINATED_ARM]

    def lacking(self) -> dict[str, Bools]:
        """By header, the rows without a value."""
        strata = {" or ".join(self.strata_headers): self.stratum == UNKNOWN} if self.strata_headers else {}
        return strata | {each.header: each.codes == UNKNOWN for each in self.covariates}

    @cached_property
    def incomplete(self) -> Bools:
        return self.entries.each(reduce(np.logical_or, self.lacking().values(), np.zeros(self.group.size, dtype=bool)))

    @cached_property
    def left_out(self) -> dict[Text, Bools]:
        """The entries that cannot be analysed, each under the first reason that holds."""
        reasons = {
            **self.excluded,
            UNKNOWN_STATUS: self.entries.arm == UNKNOWN,
            UNKNOWN_OUTCOME: self.entries.outcome == UNKNOWN,
            INCOMPLETE: self.incomplete,
        }
        left_out, gone = {}, np.zeros(self.entries.row.size, dtype=bool)
        for reason, holds in reasons.items():
            left_out[reason] = holds & ~gone if holds.any() else holds
            gone |= holds
        return left_out

    @cached_property
    def analysed(self) -> Bools:
        """The entries that have people, and no reason to be left out."""
        return np.asarray(~reduce(np.logical_or, self.left_out.values()) & (self.entries.people != 0))

    def with_account(self, account: Account) -> Self:
        """A copy that keeps what was worked out of the entries, on which the account has no bearing."""
        accounted = replace(self, account=account)
        vars(accounted).update(vars(self) | {"account": account})
        return accounted

    def supposing(self, chosen: Bools, *, arm: int | None = None, outcome: int | None = None) -> Self:
        entries = self.entries
        if arm is not None:
            entries = replace(entries, arm=np.where(chosen, arm, entries.arm))
        if outcome is not None:
            entries = replace(entries, outcome=np.where(chosen, outcome, entries.outcome))
        return replace(self, entries=entries)

    def for_negative_control(self, *, among_non_cases: bool) -> Self:
        """The people who are analysed, with that outcome for their own.

        Cases who were sampled for being so would bring the vaccine's true effect with them.
        """
        assert self.negative_control is not None
        aside = ~self.analysed | (among_non_cases & (self.entries.outcome == CASE))
        entries = replace(self.entries, outcome=self.negative_control.outcome)
        return replace(self, entries=entries, excluded={_NOT_COMPARED: aside}, negative_control=None)

    def distinguishing_codes(self) -> list[Ints]:
        """All that the analysis knows of each entry. Entries that agree in these could be added up."""
        of_rows = self.group, self.stratum, self.cluster, *(each.codes for each in self.covariates)
        return [self.entries.outcome, self.entries.arm, *(codes[self.entries.row] for codes in of_rows)]

    def take(self, places: Ints, people: Floats) -> Self:
        """A study to fit again, with a row for each of some entries, which stands for so many `people` now."""
        entries, row = self.entries, self.entries.row[places]
        taken = replace(entries, arm=entries.arm[places], outcome=entries.outcome[places], people=people)
        return replace(
            self,
            entries=replace(taken, rows=pl.DataFrame({"row": row}), row=np.arange(row.size)),
            group=self.group[row],
            stratum=self.stratum[row],
            cluster=self.cluster[row],
            covariates=[each._replace(codes=each.codes[row]) for each in self.covariates],
            excluded={reason: chosen[places] for reason, chosen in self.excluded.items()},
        )

    def unneeded_arms(self) -> list[int]:
        """The arms that a relative VE leaves out for being empty."""
        return [] if self.entries.people[self.entries.arm == REFERENCE].any() else [REFERENCE]

    def with_arms(self, order: Sequence[int]) -> Self:
        """The study with its arms in another order, of which the first is the reference. Any others must be empty."""
        entries, (reference, *others) = self.entries, (self.arms.labels[arm] for arm in order)
        arm = np.where(entries.arm < REFERENCE, entries.arm, self._new_codes(order)[entries.arm])
        return replace(self, entries=replace(entries, arm=arm, arms=others), reference=reference)

    def _new_codes(self, order: Sequence[int]) -> Ints:
        """By old code. The one after the last arm stays after the last."""
        codes = np.append(np.full(len(self.arms.labels), REFERENCE), len(order))
        codes[list(order)] = np.arange(len(order))
        return codes

    def unadjusted(self, put_back: Bools | bool = False) -> Self:
        """The study without groups, strata or covariates. Those who lack one stay out, unless they are `put_back`."""
        none = np.zeros_like(self.group)
        return replace(
            self,
            group=none,
            stratum=none,
            covariates=(),
            groups=(),
            group_headers=(),
            strata_headers=(),
            excluded={**self.excluded, _NOT_ADJUSTABLE: self.incomplete & np.logical_not(put_back)},
        )

    def adjusted_for(self, column: UnusedColumn) -> Self:
        labels = [str(code) for code in range(int(column.codes.max()) + 1)]
        covariate = CovariateValues(column.header, "categories", column.codes, labels)
        return replace(self, covariates=[*self.covariates, covariate])

    def by_product(self, arms: Sequence[int], product_arm: Ints, labels: Sequence[str]) -> Self:
        """The study in which some `arms` are parted anew, by each entry's `product_arm`. Only the reference stays."""
        old = self.entries.arm
        arm = np.where(among(old, arms), product_arm, np.where(old == REFERENCE, REFERENCE, UNKNOWN))
        return replace(self, entries=replace(self.entries, arm=arm, arms=list(labels)))

    def stratified_by(self, column: UnusedColumn) -> Self:
        joined = renumbered(self.stratum * (int(column.codes.max()) + 1) + column.codes)
        stratum = np.where((self.stratum == UNKNOWN) | (column.codes == UNKNOWN), UNKNOWN, joined)
        return replace(self, stratum=stratum, strata_headers=[*self.strata_headers, column.header])


def fields_of(value: Any) -> dict[str, Any]:
    """A dataclass's fields by name, from which to make a subclass that has more."""
    return {each.name: getattr(value, each.name) for each in fields(value)}
