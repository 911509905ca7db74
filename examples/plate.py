"""A plate with convection (NAFEMS T4).

One edge has a fixed temperature, two are cooled by convection, and the fourth is adiabatic.
"""

import femheat as fh

cooled = fh.Convection(0, h=750)
model = fh.Model(
    fh.geometry.plate(0.6, 1.0),
    materials={"plate": fh.Material(52)},
    boundaries={"bottom": fh.Temperature(100), "right": cooled, "top": cooled},
)

if __name__ == "__main__":
    solution = fh.solve_steady(model)
    temperature = solution.temperature((0.6, 0.2))
    print(f"At (0.6, 0.2): {temperature:.2f} °C; the benchmark gives 18.25")
    solution.plot("plate.png", title="A plate heated from below")
