"""The paper tables, figures and page of a results folder, made from its manifest and tidy tables alone."""

from pathlib import Path

from gsa.files import write_whole
from gsa.report.figures.press import Press


def write_report(folder: Path, jobs: int = 1) -> list[Path]:
    """Write tables/*.{tex,md,docx,xlsx}, figures/ and report.html, and return their paths. Nothing is deleted."""
    with Press(jobs) as press:
        # Imported here, so that the press's processes start up meanwhile.
        from gsa.report.assembly import report_files

        contents = report_files(folder, press)
    for name, content in contents.items():
        write_whole(folder / name, content)
    return [folder / name for name in contents]
