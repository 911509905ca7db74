"""The benchmark problems, and each program's way from arrays in memory to a heat flow.

The body is the iron bar of ISO 10211 case 4, or its x-y section.
Run as `workloads.py NAME PROGRAM` to time one of them, in a process of its own.
"""

import json
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

# Dimension and cell size.
WORKLOADS = {
    "steady-2d": (2, 0.0015),
    "steady-3d": (3, 0.0125),
    "hourly-year": (2, 0.0075),
    "steady-3d-large": (3, 0.0057),
}
CONDUCTIVITIES = {"insulation": 0.1, "iron": 50.0}
AMBIENTS = {"inside": 1.0, "outside": 0.0}
H, CAPACITY, HOURS, DAY = 10.0, 1e6, 8760, 86400.0
CACHE = Path(tempfile.gettempdir()) / "femheat-benchmarks"


def mesh_file(dim, size):
    """Linear cells by name, made once with gmsh and numbered for locality, which helps both."""
    path = CACHE / f"{dim}d-{size}.npz"
    if not path.exists():
        from femheat.geometry import Box, Rectangle, Solid, Space, compose

        def block(low, high):
            return (Rectangle, Box)[dim - 2](low[:dim], high[:dim])

        mesh = compose([
            Space("outside", block((0, -1, 0), (1, 0, 1))),
            Space("inside", block((0, 0.2, 0), (1, 1, 1))),
            Solid("insulation", block((0, 0, 0), (1, 0.2, 1))),
            Solid("iron", block((0.45, 0, 0.475), (0.55, 0.6, 0.525))),
        ]).mesh(size)  # fmt: skip
        parts = {**mesh.regions, **mesh.boundaries}
        cells = {name: mesh.part_nodes(p)[:, : dim + 1 - p.of_sides] for name, p in parts.items()}
        CACHE.mkdir(exist_ok=True)
        np.savez(path, points=mesh.grid.nodes[: mesh.grid.vertex_count], **cells)
    return path


def by_femheat(arrays, in_time, _):
    import meshio

    import femheat as fh

    kinds = {2: "line", 3: "triangle", 4: "tetra"}
    names = [*CONDUCTIVITIES, *AMBIENTS]
    blocks = [(kinds[arrays[name].shape[1]], arrays[name]) for name in names]
    sets = {name: [np.arange(len(arrays[n]) * (n == name)) for n in names] for name in names}
    mesh = fh.Mesh.from_meshio(meshio.Mesh(arrays["points"], blocks, cell_sets=sets))
    materials = {name: fh.Material(k, CAPACITY, 1) for name, k in CONDUCTIVITIES.items()}
    ambients = AMBIENTS | ({"inside": fh.Sinusoid(1, 1, DAY, DAY / 4)} if in_time else {})
    model = fh.Model(mesh, materials, {n: fh.Convection(t, h=H) for n, t in ambients.items()})
    if not in_time:
        solution = fh.solve_steady(model)
        return solution.unknowns, solution.heat_flow("inside")
    history = fh.solve_transient(model, 0, np.arange(1, HOURS + 1) * 3600.0)
    return history.unknowns, history.heat_flow("inside")[-24:].mean()


def by_ngsolve(arrays, in_time, setup):
    import ngsolve as ng
    from netgen.meshing import Mesh

    dim = arrays["points"].shape[1]
    with ng.TaskManager():
        made = Mesh(dim=dim)
        made.AddPoints(arrays["points"])
        for name in (*CONDUCTIVITIES, *AMBIENTS):
            own = arrays[name].shape[1] - 1
            made.AddElements(own, made.AddRegion(name, dim=own), arrays[name], base=0)
        mesh = ng.Mesh(made)
        space = ng.H1(mesh, order=2)
        u, v = space.TnT()
        storing = CAPACITY / 3600 * u * v * ng.dx
        form = mesh.MaterialCF(CONDUCTIVITIES) * ng.grad(u) * ng.grad(v) * ng.dx
        form += H * u * v * ng.ds("inside|outside")
        stiffness = ng.BilinearForm(form + storing if in_time else form, symmetric=True)
        is_direct = setup == "sparsecholesky"
        preconditioner = None if is_direct else ng.Preconditioner(stiffness, setup)
        stiffness.Assemble()
        load = ng.LinearForm(H * v * ng.ds("inside")).Assemble().vec
        if is_direct:
            inverse = stiffness.mat.Inverse(inverse=setup)
        else:
            inverse = ng.CGSolver(stiffness.mat, preconditioner.mat, tol=1e-8, maxiter=9999)
        field = ng.GridFunction(space).vec
        conductance = ng.Integrate(H, mesh, definedon=mesh.Boundaries("inside"))
        if not in_time:
            field.data = inverse * load
            return space.ndof, conductance - ng.InnerProduct(load, field)
        mass, known, flows = ng.BilinearForm(storing).Assemble().mat, load.CreateVector(), []
        for hour in range(1, HOURS + 1):
            ambient = 1 + float(np.sin(2 * np.pi * hour * 3600 / DAY))
            known.data = mass * field + ambient * load
            field.data = inverse * known
            flows.append(conductance * ambient - ng.InnerProduct(load, field))
        # The mean of the last day is free of implicit Euler's error in time.
        return space.ndof, np.mean(flows[-24:])


def measure(name, program):
    """After a small steady problem has loaded every library."""
    dim, size = WORKLOADS[name]
    run = by_femheat if program == "femheat" else by_ngsolve
    run(dict(np.load(mesh_file(dim, warm_up_size(dim)))), False, program)
    arrays = dict(np.load(mesh_file(dim, size)))
    start = time.perf_counter()
    unknowns, flow = run(arrays, name == "hourly-year", program)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (
        1 if sys.platform == "darwin" else 1024
    )
    return {"seconds": seconds, "bytes": peak, "unknowns": unknowns, "flow": float(flow)}


def warm_up_size(dim):
    return 0.004 if dim == 2 else 0.04


if __name__ == "__main__":
    print(json.dumps(measure(*sys.argv[1:])))
