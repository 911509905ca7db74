"""The U-value of an insulated brick wall.

The result of a 1D steady solve is compared with the sum of the thermal resistances.
"""

import femheat as fh

layers = [("plaster", 0.015), ("brick", 0.24), ("wool", 0.12), ("render", 0.02)]
conductivities = {"plaster": 0.57, "brick": 0.77, "wool": 0.04, "render": 0.8}
model = fh.Model(
    fh.geometry.wall(layers),
    materials={name: fh.Material(k) for name, k in conductivities.items()},
    boundaries={
        "inside": fh.Convection(20, resistance=0.13),
        "outside": fh.Convection(-10, resistance=0.04),
    },
)
solution = fh.solve_steady(model)
u_value = solution.heat_flow("inside") / 30

resistance = 0.13 + sum(thickness / conductivities[name] for name, thickness in layers) + 0.04
print(f"U: {u_value:.4f} W/(m²K); resistances in series give {1 / resistance:.4f}")
solution.plot("wall.png", title="An insulated brick wall")
