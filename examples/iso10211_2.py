"""A roof with an aluminium profile (ISO 10211, case 2).

The profile forms a 2D thermal bridge through the insulation.
"""

import femheat as fh
from femheat.geometry import Rectangle, Solid, Space, compose


def millimetres(x0, y0, x1, y1):
    return Rectangle((x0 / 1000, y0 / 1000), (x1 / 1000, y1 / 1000))


roof = compose(
    [
        Space("outside", millimetres(0, 47.5, 500, 100)),
        Space("inside", millimetres(0, -50, 500, 0)),
        Solid("insulation", millimetres(0, 0, 500, 41.5)),
        Solid("concrete", millimetres(0, 41.5, 500, 47.5)),
        Solid("wood", millimetres(0, 36.5, 15, 41.5)),
        Solid("aluminium", millimetres(0, 0, 500, 1.5)),
        Solid("aluminium", millimetres(0, 0, 1.5, 36.5)),
        Solid("aluminium", millimetres(0, 35, 15, 36.5)),
    ]
)
model = fh.Model(
    roof,
    materials={
        "insulation": fh.Material(0.029),
        "concrete": fh.Material(1.15),
        "wood": fh.Material(0.12),
        "aluminium": fh.Material(230),
    },
    boundaries={
        "inside": fh.Convection(20, resistance=0.11),
        "outside": fh.Convection(0, resistance=0.06),
    },
)

if __name__ == "__main__":
    solution = fh.solve_steady(model)
    heat_flow = solution.heat_flow("inside")
    print(f"Heat flow: {heat_flow:.3f} W/m; the standard gives 9.5 ± 0.1")
    solution.plot("iso10211_2.png", title="ISO 10211, case 2", window=((0, 0), (0.12, 0.0475)))
