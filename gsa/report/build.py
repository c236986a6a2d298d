"""The paper tables, figures and page of a results folder, made from its manifest and tidy tables alone."""

from collections.abc import Mapping
from pathlib import Path

from gsa.report.figures.press import Press


def build_report(folder: Path, jobs: int = 1) -> Mapping[str, bytes | str]:
    """The contents of tables/*.{tex,md,docx,xlsx}, figures/ and report.html, by path. Nothing is written."""
    with Press(jobs) as press:
        # Imported here, so that the press's processes start up meanwhile.
        from gsa.report.assembly import report_files

        return report_files(folder, press)
