"""Running a case on several MPI ranks.

Rank 0 runs the ordinary analysis with a `DistributedAssembler`, whose conductance and capacity
matrices all ranks assemble, hold and solve together. Only `team` and `rank` need MPI and PETSc.
"""
