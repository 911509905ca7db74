"""Dynamic properties of a concrete wall (ISO 13786).

The script computes how much 200 mm of concrete damps and delays the daily temperature wave.
"""

import femheat as fh

model = fh.Model(
    fh.geometry.wall([("concrete", 0.2)]),
    materials={"concrete": fh.Material(1.8, density=2400, specific_heat=1000)},
    boundaries={
        "inside": fh.Convection(20, resistance=0.13),
        "outside": fh.Convection(fh.Sinusoid(20, 10, fh.DAY, peak=15 * fh.HOUR), resistance=0.04),
    },
)

if __name__ == "__main__":
    wall = fh.building.dynamic_properties(model, inside="inside", outside="outside")
    transmittance = wall.periodic_transmittance
    print(f"Periodic transmittance: {transmittance:.3f} W/(m²K); the standard gives 1.83")
    print(f"Lag: {wall.lag / fh.HOUR:.2f} h; the standard gives 5.7")
    fh.solve_periodic(model).plot_history("iso13786_wall.png", title="A concrete wall in summer")
