"""An iron bar through insulation (ISO 10211, case 4).

The bar forms a point thermal bridge in 3D.
"""

import femheat as fh
from femheat.geometry import Box, Solid, Space, compose

bridge = compose(
    [
        Space("outside", Box((0, -1, 0), (1, 0, 1))),
        Space("inside", Box((0, 0.2, 0), (1, 1, 1))),
        Solid("insulation", Box((0, 0, 0), (1, 0.2, 1))),
        Solid("iron", Box((0.45, 0, 0.475), (0.55, 0.6, 0.525))),
    ]
)
model = fh.Model(
    bridge,
    materials={"insulation": fh.Material(0.1), "iron": fh.Material(50)},
    boundaries={
        "inside": fh.Convection(1, resistance=0.1),
        "outside": fh.Convection(0, resistance=0.1),
    },
)

if __name__ == "__main__":
    solution = fh.solve_steady(model)
    heat_flow, warmest = solution.heat_flow("inside"), solution.maximum("outside").value
    print(f"Heat flow: {heat_flow:.4f} W; the standard gives 0.540")
    print(f"Warmest point of the outside: {warmest:.4f} °C; the standard gives 0.805")
    solution.plot("iso10211_4.png", title="ISO 10211, case 4", cut={"z": 0.5})
