"""The commands and their options. Each loads its module when it runs, so that help is instant."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from femheat._version import __version__
from femheat.errors import InputError, SolveError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Out = Annotated[
    Path | None,
    typer.Option(
        metavar="DIR", help="The folder for the files; by default NAME-results beside it."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of tables.")]


@contextmanager
def exit_status() -> Iterator[None]:
    """Turn the block's failure into a message and a status."""
    from femheat.cli.terminal import complain

    try:
        yield
    except InputError as error:
        complain("Error", _message(error))
        raise typer.Exit(2) from None
    except SolveError as error:
        complain("Failed", _message(error))
        raise typer.Exit(1) from None
    except MemoryError:
        complain("Failed", "The memory ran out. Give a larger size or a smaller max_unknowns.")
        raise typer.Exit(1) from None
    except KeyboardInterrupt as error:
        complain("Stopped", f"You pressed Ctrl-C. {_message(error)}".strip())
        raise typer.Exit(130) from None


def _message(error: BaseException) -> str:
    return " ".join([str(error), *getattr(error, "__notes__", [])]).strip()


def _show_version(is_asked: bool) -> None:
    if is_asked:
        typer.echo(f"femheat {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Heat conduction in solids by finite elements.

    Start with 'femheat init wall' and 'femheat run wall.toml'.
    """


@app.command()
def run(
    context: typer.Context,
    case: Annotated[Path, typer.Argument(metavar="CASE", help="A case file in TOML.")],
    out: Out = None,
    json: Json = False,
) -> None:
    """Solve a case, print its summary and write its results."""
    with exit_status():
        from femheat.cli.run import run_case

        run_case(case, out, as_json=json, ranks=context.obj)


@app.command()
def sweep(
    case: Annotated[Path, typer.Argument(metavar="CASE", help="A case file in TOML.")],
    vary: Annotated[
        list[str],
        typer.Option(
            metavar="KEY=VALUES",
            help="A dotted key with a list, geometry.layers.wool=50mm,80mm, or with "
            "FIRST:LAST:COUNT. Repeat it for a grid.",
        ),
    ],
    show: Annotated[
        list[str] | None,
        typer.Option(metavar="FIGURE", help="One to print and plot, such as heat_flow.inside."),
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for the files; by default NAME-sweep."),
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Processes; by default one a core.")
    ] = None,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, or 'local'.")
    ] = None,
) -> None:
    """Solve variants of a case, for a table and a plot."""
    with exit_status():
        from femheat.cli.sweep import sweep_case

        if not sweep_case(case, vary, show=show or [], out=out, workers=workers, dask=dask):
            raise typer.Exit(1)


@app.command()
def init(
    example: Annotated[
        str | None, typer.Argument(metavar="[EXAMPLE]", help="Leave it out to see the list.")
    ] = None,
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put it.")] = Path(),
) -> None:
    """Copy an example case, to start from."""
    with exit_status():
        from femheat.cli.init import start_from

        start_from(example, folder)


@app.command()
def mesh(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A case, a mesh, or a .geo, STEP or DXF file.")
    ],
    size: Annotated[
        str | None, typer.Option(metavar="LENGTH", help="The size of the cells: 0.01 or 10mm.")
    ] = None,
    unit: Annotated[
        str | None,
        typer.Option("--unit", metavar="UNIT", help="The unit of a mesh or a drawing, such as mm."),
    ] = None,
    axisymmetric: Annotated[
        bool, typer.Option("--axisymmetric", help="Its coordinates are (r, z).")
    ] = False,
    out: Out = None,
) -> None:
    """Show the names and sizes of a body, and draw its mesh."""
    with exit_status():
        from femheat.cli.mesh import show_mesh

        show_mesh(file, out, size=size, unit=unit, axisymmetric=axisymmetric)


@app.command()
def verify(
    names: Annotated[
        list[str] | None, typer.Argument(metavar="[NAMES]...", help="Cases or groups; else all.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="Leave out the slow cases.")] = False,
    json: Json = False,
    markdown: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the results as a Markdown page too.")
    ] = None,
) -> None:
    """Solve problems with known answers, and compare."""
    with exit_status():
        from femheat.cli.verify import verify_cases

        if not verify_cases(names or [], quick=quick, as_json=json, markdown=markdown):
            raise typer.Exit(1)
