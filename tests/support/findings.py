"""Findings as a result shows them."""

from types import SimpleNamespace

from extract.base.findings import exhibits_in, notes_in, warnings_in


def told(findings):
    findings = list(findings)
    return SimpleNamespace(
        warnings=list(warnings_in(findings)), notes=list(notes_in(findings)), exhibits=exhibits_in(findings)
    )
