"""A slab on grade in 3D (IEA BESTEST GC60b).

The script computes the steady heat loss of a floor of 12 × 12 m to the ground.
"""

import femheat as fh

# The top of a cellar wall is adiabatic, so a wall made of soil gives the adiabatic strip that
# surrounds the floor in the benchmark.
ground = fh.geometry.cellar(12, 0, walls=[("soil", 0.24)], dim=3, far=15, deep=15)
model = fh.Model(
    ground,
    materials={"soil": fh.Material(1.9)},
    boundaries={
        "floor": fh.Convection(30, h=7.95),
        "surface": fh.Convection(10, h=100),
        "deep": fh.Temperature(10),
    },
)

if __name__ == "__main__":
    solution = fh.solve_steady(model)
    loss = solution.heat_flow("floor")
    print(f"Loss through the floor: {loss:.0f} W; three programs give 2104 to 2128, each ± 1 %")
    solution.plot("bestest_slab.png", title="BESTEST GC60b", cut={"y": 0})
