"""The commands and their flags. Each imports what it needs when it runs, so that --help answers at once."""

from pathlib import Path
from typing import Annotated, Any

import typer

from gsa import __version__
from gsa.cli.flags import listed, numbers_by_name, quoted, tolerances_by_name, whole_number

app = typer.Typer(
    help="Global sensitivity and uncertainty analysis. Start with `gsa init my-study`, then `gsa run my-study`.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

StudyFolder = Annotated[Path, typer.Argument(metavar="STUDY", help="A folder with a study.toml.")]
ResultsFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A results folder.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Default: results/<the study folder's name>.")]
Jobs = Annotated[int | None, typer.Option(metavar="N", help="How many cores to use. Default: all that are allowed.")]
Size = Annotated[
    int | None, typer.Option(metavar="N", parser=whole_number, help="How many sets, in place of the study's own size.")
]
NoReport = Annotated[bool, typer.Option("--no-report", help="Skip the paper tables, the figures and the page.")]


def _print_version(asked: bool) -> None:
    if asked:
        print(f"gsa {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The new study's folder.")],
    example: Annotated[
        str | None, typer.Option(metavar="NAME", help="A bundled study, such as west-africa-gearing.")
    ] = None,
) -> None:
    """Write a study that is ready to run."""
    from gsa.workflows.scaffold import start_study

    print(f"Wrote {', '.join(start_study(folder, example))} in {folder}.\nRun it with: gsa run {quoted(str(folder))}")


@app.command()
def check(study: StudyFolder, out: Out = None, jobs: Jobs = None, size: Size = None) -> None:
    """Validate a study, and forecast its fits, time and disk."""
    from gsa.study.study import Study
    from gsa.workflows.check import check

    loaded = Study.load(study)
    for line in check(loaded, out or Path("results", loaded.name), jobs, size):
        print(line, flush=True)


@app.command()
def run(
    study: StudyFolder,
    out: Out = None,
    jobs: Jobs = None,
    size: Size = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Discard the runs that are saved there.")] = False,
    shard: Annotated[str | None, typer.Option(metavar="K/N", help="Run only the K-th of N shares of the sets.")] = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")] = None,
    no_report: NoReport = False,
) -> None:
    """Run a study, or resume it."""
    from gsa.execution.workers import jobs_allowed
    from gsa.report.render_pool import RenderPool

    # Its workers start on the cores that are idle during the imports.
    with RenderPool(1 if no_report or shard else jobs_allowed(jobs)) as pool:
        from gsa.workflows.results import Results
        from gsa.workflows.resume import Shard
        from gsa.workflows.run import run_study

        share = None if shard is None else Shard.named(shard)
        options: dict[str, Any] = {"jobs": jobs, "size": size, "fresh": fresh, "scheduler": scheduler}
        folder = run_study(study, out, **options, report=not no_report, shard=share, pool=pool)
    if share:
        dropped = "--shard and --fresh" if fresh else "--shard"
        print(f"Saved {share} in {folder}. When all have ended, finish with the same command without {dropped}.")
    else:
        print(Results(folder))


@app.command()
def sample(
    table: Annotated[str, typer.Argument(metavar="TABLE", help="A parameter table.")],
    out: Annotated[Path, typer.Option(metavar="FILE.csv", help="The file to write.")],
    size: Annotated[int, typer.Option(metavar="N", parser=whole_number, help="How many sets.")] = 10_000,
    seed: Annotated[int, typer.Option(metavar="S", min=0, help="The same seed gives the same sets.")] = 0,
    method: Annotated[str, typer.Option(metavar="NAME", help="lhs, sobol or random.")] = "lhs",
    correlations: Annotated[str | None, typer.Option(metavar="FILE", help="A matrix of rank correlations.")] = None,
) -> None:
    """Write a design, to run elsewhere."""
    from gsa.workflows.scaffold import write_design

    write_design(table, size, seed, method, out, correlations)
    print(f"Wrote {size:,} sets to {out}.")


@app.command()
def analyze(
    runs: Annotated[str, typer.Argument(metavar="RUNS", help="CSV, Parquet, XLSX or Stata, with one row a run.")],
    outputs: Annotated[list[str], typer.Option(metavar="a,b", help="The columns to analyse.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The results folder.")],
    parameters: Annotated[
        list[str] | None, typer.Option(metavar="x,y", help="Default: all other numeric columns.")
    ] = None,
    window: Annotated[list[str] | None, typer.Option(metavar="a=LOW:HIGH", help="May be given several times.")] = None,
    brackets: Annotated[
        list[str] | None, typer.Option(metavar="a=E1,E2,E3", help="May be given several times.")
    ] = None,
    methods: Annotated[
        list[str] | None,
        typer.Option(metavar="m,n", help="Default: prcc,conditional_first. Also membership, pawn, delta."),
    ] = None,
    atol: Annotated[
        list[str] | None,
        typer.Option(metavar="a=1e-6", help="Tie an output's values this near to 0, or to its least or greatest."),
    ] = None,
    keep_repeats: Annotated[
        bool, typer.Option("--keep-repeats", help="Do not average rows that have the same parameters.")
    ] = False,
    jobs: Jobs = None,
    no_report: NoReport = False,
) -> None:
    """Analyse a table of runs made elsewhere."""
    windows, edges = numbers_by_name(window, "--window", ":"), numbers_by_name(brackets, "--brackets", ",")
    tolerances = tolerances_by_name(atol)

    from gsa.execution.workers import jobs_allowed
    from gsa.workflows.analyze import Flags, analyse_table
    from gsa.workflows.progress import Progress
    from gsa.workflows.results import Results

    flags = Flags(listed(outputs), listed(parameters), windows, edges, listed(methods), tolerances, keep_repeats)
    with Progress() as progress:
        names = analyse_table(runs, flags, out, jobs_allowed(jobs), not no_report, progress)
    print(f"{Results(out)}\n\nParameters: {', '.join(names)}")
    if not parameters:
        print("If one of these is an output, it spoils every index: name the parameters with --parameters.")


@app.command()
def report(folder: ResultsFolder, jobs: Jobs = None) -> None:
    """Make the paper tables, figures and page again."""
    from gsa.execution.workers import jobs_allowed
    from gsa.workflows.record import report_again

    report_again(folder, jobs_allowed(jobs))
    print(f"Wrote {folder / 'report.html'}, {folder / 'tables'} and {folder / 'figures'}.")


@app.command()
def verify(
    folder: ResultsFolder,
    sets: Annotated[int, typer.Option(metavar="N", min=1, help="How many sets to run again.")] = 100,
    jobs: Jobs = None,
) -> None:
    """Check a folder's hashes, and rerun some of its sets."""
    from gsa.execution.workers import jobs_allowed
    from gsa.workflows.verify import verify

    for line in verify(folder, sets, jobs_allowed(jobs)):
        print(line, flush=True)
