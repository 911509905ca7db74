"""A balcony as a thermal bridge.

A concrete slab passes through an insulated wall. The script computes the linear thermal
transmittance ψ and the temperature factor f_Rsi, with and without a thermal break.
"""

import femheat as fh
from femheat.building import Flank, psi, surface_risk, u_value
from femheat.geometry import Rectangle, Solid, Space, compose

materials = {
    "masonry": fh.Material("brick"),
    "insulation": fh.Material("eps"),
    "slab": fh.Material("reinforced concrete"),
}
air = {
    "inside": fh.Convection(20, resistance=0.13),
    "outside": fh.Convection(-5, resistance=0.04),
}
parts = [
    Space("inside", Rectangle((-1.2, -1.2), (0, 1.4))),
    Space("outside", Rectangle((0.34, -1.2), (2.5, 1.4))),
    Solid("masonry", Rectangle((0, -1.2), (0.18, 1.4))),
    Solid("insulation", Rectangle((0.18, -1.2), (0.34, 1.4))),
    Solid("slab", Rectangle((-1.2, 0), (1.84, 0.2))),
]
thermal_break = Solid("break", Rectangle((0.18, 0), (0.30, 0.2)))
models = {
    "Continuous slab": fh.Model(compose(parts), materials, air),
    "Thermal break": fh.Model(
        compose([*parts, thermal_break]), {**materials, "break": fh.Material(0.12)}, air
    ),
}

wall = u_value([("masonry", 0.18), ("insulation", 0.16)], materials=materials)
flanks = [Flank(wall, inner=2.4, outer=2.6)]
print(f"Wall: U = {wall.value:.3f} {wall.unit}")
psi_values = []
for title, model in models.items():
    bridge, risk = psi(model, flanks), surface_risk(model)
    psi_values.append(bridge.outer)
    print(
        f"{title}: psi = {bridge.outer:.3f} {bridge.unit} by outer dimensions, "
        f"f_Rsi = {risk.factor:.3f}, mould from {risk.mould_humidity:.0%} humidity"
    )

risk.solution.plot("balcony.png", title=title, window=((-0.6, -0.6), (1.1, 0.8)))
