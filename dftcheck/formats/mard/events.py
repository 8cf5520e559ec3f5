"""The basic events of a MAR-D project, from the rows of its .BEI file."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from dftcheck.formats.numbers.figures import is_number
from dftcheck.formats.plant import PlantBuilder
from dftcheck.formats.text.words import Word
from dftcheck.model.distributions import Constant, Frequency
from dftcheck.model.elements import Event

_UNITS = {"": "year", "Y": "year", "H": "hour"}
# SAPHIRE writes its calculated probability with four digits, and so are the figures that it comes from.
_ROUNDING = 2e-3


class Row(NamedTuple):
    """The fields of one line. Older versions of SAPHIRE end it before the last ones, which are then empty."""

    name: Word
    calculation: Word
    correlation: Word
    uncertainty: Word
    uncertainty_value: Word
    probability: Word
    rate: Word
    tau: Word
    mission_time: Word
    category: Word
    process_flag: Word
    second_uncertainty_value: Word
    calculated: Word
    frequency_unit: Word
    model_type: Word
    phase: Word


_FEWEST_FIELDS = Row._fields.index("category") + 1


class Figures:
    """The row of each event, whatever the letter case of its name, and how an event is made from it."""

    def __init__(self, rows: Iterable[list[Word]], builder: PlantBuilder) -> None:
        self._builder = builder
        self.rows: dict[str, Row] = {}
        for fields in rows:
            with builder.assembly:
                self._take(fields)
        builder.list_events(row.name.text for row in self.rows.values())

    def _take(self, fields: list[Word]) -> None:
        """Keep a row, unless its event has one already for the usual model type, which is RANDOM."""
        if len(fields) < _FEWEST_FIELDS:
            hint = f"it needs at least {_FEWEST_FIELDS}, with commas between them; is the file complete?"
            raise fields[0].error(f"this row has {len(fields)} fields", hint)
        empty = [fields[0]._replace(text="")] * len(Row._fields)
        row = Row(*[*fields, *empty][: len(Row._fields)])
        first = self.rows.setdefault(row.name.text.casefold(), row)
        if first is row or [field.text for field in first[1:]] == [field.text for field in row[1:]]:
            return
        if (first.model_type.text, first.phase.text) == (row.model_type.text, row.phase.text):
            hint = f"the first is on line {first.name.place.line}"
            raise row.name.error(f'"{row.name.text}" has two different rows of figures', hint)
        if row.model_type.text.upper() == "RANDOM" != first.model_type.text.upper():
            self.rows[row.name.text.casefold()], row = row, first
        message = f'the figures of "{row.name.text}" for {row.model_type.text}/{row.phase.text} are not applied'
        self._builder.warn(message, row.name.place, "the first row of the model type RANDOM counts", "not-applied")
        subject = f"figures for {row.model_type.text}/{row.phase.text}"
        self._builder.pass_over(row.name.text, subject, _joined(row[1:-2]), row.name.place)

    def add_event(self, name: str, row: Row, label: str, *, starts_event_tree: bool) -> None:
        """Add the event of a row to the model, under this name."""
        builder, calculation = self._builder, row.calculation.text.upper()
        if row.uncertainty.text not in ("", "0"):
            message = f'the uncertainty of "{name}" is not applied'
            builder.warn(message, row.uncertainty.place, "the event counts with its mean", "not-applied")
            spread = row.uncertainty, row.uncertainty_value, row.second_uncertainty_value, row.correlation
            builder.pass_over(name, "uncertainty", _joined(spread), row.uncertainty.place)
        if row.process_flag.text:
            builder.pass_over(name, "process flag", row.process_flag.text.upper(), row.process_flag.place)
        if calculation == "I":
            builder.pass_over(name, "calculation type", calculation, row.calculation.place)
        # Which of these columns count depends on the type, so an edit of one may leave the event as it is.
        for subject, field in _columns_of_figures(row).items():
            builder.pass_over(name, subject, field.text, field.place, is_input=True)
        if calculation in ("T", "F"):
            builder.add_flag(name, calculation == "T", row.calculation.place, label)
        elif starts_event_tree or row.category.text.upper() == "I":
            if (unit := _UNITS.get(row.frequency_unit.text.upper())) is None:
                message = f'the unit "{row.frequency_unit.text[:40]}" of the frequency of "{name}" is not known'
                raise row.frequency_unit.error(message, "give the frequency a year, as Y, or an hour, as H")
            value = self._frequency(name, row, unit)
            builder.add_initiator(name, value.text, value.place, label, unit)
            if unit == "year" and value is row.probability:
                self._compare_with_calculated(name, row, float(value.text))
        elif calculation == "1":
            builder.add_probability(name, row.probability.text, row.probability.place, label)
            self._compare_with_calculated(name, row, float(row.probability.text))
        elif calculation == "3" and not _lacks_mission_time(row):
            rate = builder.figure(name, "lambda", row.rate.text, row.rate.place, label)
            time = builder.figure(name, "mission time", row.mission_time.text, row.mission_time.place, label)
            builder.add(Event(name, Constant(-math.expm1(-rate * time)), place=row.rate.place, label=label))
            self._compare_with_calculated(name, row, -math.expm1(-float(row.rate.text) * float(row.mission_time.text)))
        else:
            value = self._calculated(name, row)
            builder.add_probability(name, value.text, value.place, label)

    def _frequency(self, name: str, row: Row, unit: str) -> Word:
        """The field with the frequency of an initiator, in the unit of time that its row gives."""
        calculation, entered, calculated = row.calculation.text.upper(), row.probability, row.calculated
        if calculation == "1" or (calculation == "N" and not calculated.text):
            return entered
        if calculation == "N" and is_number(entered.text) and is_number(calculated.text):
            # Type N calculates nothing, so two columns that agree need no warning.
            if float(entered.text) == float(calculated.text):
                return calculated
            a_year = Frequency(float(entered.text), unit).per("year")
            if unit != "year" and math.isclose(a_year, float(calculated.text), rel_tol=_ROUNDING):
                return entered
        return self._calculated(name, row)

    def _calculated(self, name: str, row: Row) -> Word:
        """The field with the value that SAPHIRE has worked out, for a type of calculation that is not done here."""
        kind = f'"{name}" has the calculation type {row.calculation.text[:40] or "(none)"}'
        if not row.calculated.text:
            raise row.calculation.error(f"{kind}, and no calculated probability", "export it from SAPHIRE 8")
        hint = "it has four digits, and does not follow edits of the figures that it was calculated from"
        message = f"{kind}, so it takes the probability that SAPHIRE calculated"
        self._builder.warn(message, row.calculated.place, hint, "calculated-probability")
        return row.calculated

    def _compare_with_calculated(self, name: str, row: Row, value: float) -> None:
        """Warn if the figures of a row do not give the value that SAPHIRE has calculated."""
        calculated = row.calculated
        if is_number(calculated.text) and not math.isclose(value, float(calculated.text), rel_tol=_ROUNDING):
            message = f'the figures of "{name}" give {value:.4g}, but SAPHIRE calculated {calculated.text}'
            hint = "the figures count; was the row edited, or a change set in force?"
            self._builder.warn(message, calculated.place, hint, "calculated-probability")


def _joined(fields: Iterable[Word]) -> str:
    return ", ".join(field.text for field in fields).rstrip(", ")


def _columns_of_figures(row: Row) -> dict[str, Word]:
    """The fields from which SAPHIRE works out an event's value, and that value, by the words that reports use."""
    return {
        "type": row.calculation,
        "prob": row.probability,
        "lambda": row.rate,
        "tau": row.tau,
        "mission time": row.mission_time,
        "calculated probability": row.calculated,
    }


def _lacks_mission_time(row: Row) -> bool:
    """Whether a row leaves its mission time at 0, which tells SAPHIRE to take that of the project."""
    return not row.mission_time.text or (is_number(row.mission_time.text) and float(row.mission_time.text) == 0)
