"""The command under an MPI launcher. Rank 0 alone reads input, prints and writes."""

import os
import signal
import sys
import time
import traceback
from typing import Any, NoReturn

from femheat.cli.app import app
from femheat.cli.launcher import Launch
from femheat.cli.terminal import print_message

_INSTALL = (
    "Install the extra where every rank finds it: pip install '.[mpi]' in femheat's folder, which "
    "compiles PETSc (docs/parallel.md has the steps). Or run without mpiexec."
)
_INFORMING = {"-h", "--help", "--version"}
# Some launchers end all ranks when the first one fails, so the others wait for rank 0 to print.
_GRACE_SECONDS = 1


def main_on_ranks(launch: Launch) -> NoReturn:
    arguments = sys.argv[1:]
    if not arguments or _INFORMING & set(arguments):
        sys.exit(_command() if launch.rank == 0 else 0)
    # The ranks take the cores, so none starts threads of its own.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    world = _joined(launch)
    if fault := _fault(world, arguments):
        _refuse(world.rank, fault, is_joined=True)
    try:
        import petsc4py

        # PETSc would report a closed pipe, or the end of a batch job, as its own crash.
        petsc4py.init(["femheat", "-no_signal_handler"])
        sys.exit(_lead(world) if world.rank == 0 else _follow(world))
    except MemoryError:
        print_message("Failed", f"The memory ran out on rank {world.rank}. Use more ranks.")
    except Exception:
        traceback.print_exc()
    _abort(world, 1)


def _joined(launch: Launch) -> Any:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        reason = str(error).partition("\n")[0]
        _refuse(launch.rank, f"An MPI launcher started femheat, but: {reason}. {_INSTALL}")
    if MPI.COMM_WORLD.size != launch.size:
        _refuse(
            launch.rank,
            f"The launcher started {launch.size} ranks, but MPI joined {MPI.COMM_WORLD.size}. "
            "Use the mpiexec of the MPI library that mpi4py uses.",
        )
    return MPI.COMM_WORLD


def _fault(world: Any, arguments: list[str]) -> str | None:
    """What keeps the ranks from working together. All of them find the same."""
    try:
        # Unlike its module PETSc, the package itself waits for no other rank.
        import petsc4py  # noqa: F401

        missing = None
    except ImportError as error:
        missing = f"Rank {world.rank} has no PETSc: {error}. {_INSTALL}"
    reports = world.allgather((missing, arguments))
    for rank, (missing, given) in enumerate(reports):
        if missing:
            return str(missing)
        if given != reports[0][1]:
            return (
                f"The ranks solve one case together, but rank 0 was given {reports[0][1]} and "
                f"rank {rank} {given}. Give all the same; 'femheat sweep' runs many cases."
            )
    if arguments[0] != "run":
        return f"Only 'femheat run' works under MPI. Run 'femheat {arguments[0]}' without mpiexec."
    return None


def _refuse(rank: int, message: str, *, is_joined: bool = False) -> NoReturn:
    if rank == 0:
        print_message("Error", message)
    elif not is_joined:
        time.sleep(_GRACE_SECONDS)
    sys.exit(2)


def _lead(world: Any) -> int:
    from femheat.fem.assembly import default_assembler
    from femheat.parallel.assembler import DistributedAssembler
    from femheat.parallel.team import Team

    team = Team(world)
    status = _command(DistributedAssembler(default_assembler().accelerated, team=team))
    if not team.is_synchronised:
        _abort(world, status or 1)
    team.dismiss(status)
    return status


def _follow(world: Any) -> int:
    # Rank 0 gets Ctrl-C too, and answers for all.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    from femheat.parallel.team import Team

    return Team(world).serve()


def _command(assembler: object = None) -> int:
    try:
        app(prog_name="femheat", obj=assembler)
    except SystemExit as ending:
        if ending.code is not None:
            return ending.code if isinstance(ending.code, int) else 1
    return 0


def _abort(world: Any, status: int) -> NoReturn:
    """The other ranks wait in a collective call, from which only this frees them."""
    sys.stderr.flush()
    world.Abort(status)
    sys.exit(status)
