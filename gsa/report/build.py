"""The paper tables, figures and page of a results folder, made from its manifest and tidy tables alone."""

import gc
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path

from gsa.garbage import gc_disabled
from gsa.report.render_pool import RenderPool
from gsa.results.reader import ResultsReader


def build_report(folder: Path, jobs: int = 1, pool: RenderPool | None = None) -> Mapping[str, bytes | str]:
    """The contents of tables/*.{tex,md,docx,xlsx,bib}, figures/ and report.html, by path. Nothing is written.

    `pool` is one that was entered earlier, in place of one for `jobs`.
    """
    reader = ResultsReader(folder)
    with nullcontext(pool) if pool else RenderPool(jobs) as drawing, gc_disabled():
        # Imported here, so that the pool's processes start up meanwhile.
        from gsa.report.assembly import report_files

        contents = report_files(reader, drawing)
        # This ages the figures' objects, so that the collector does not search them the moment that it is back.
        gc.freeze()
        gc.unfreeze()
    return contents
