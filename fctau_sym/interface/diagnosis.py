"""What `fc.check` returns."""

from __future__ import annotations

from dataclasses import dataclass

from fctau_sym.solving.verdicts import diagnosis


@dataclass(frozen=True, repr=False)
class Diagnosis(diagnosis.DiagnosisRecord):
    """The kind of an equation, its indicial function and spectrum, and the verdict with its reason."""

    def __repr__(self) -> str:
        from fctau_sym.output.reports import diagnosis_report

        return diagnosis_report(self).text()

    def _repr_markdown_(self) -> str:
        from fctau_sym.output.reports import diagnosis_report

        return diagnosis_report(self).markdown()
