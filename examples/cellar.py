"""The heat loss of a buried cellar.

A long cellar with a cross-section of 2 × 2 m is kept at 18 °C under 3 m of soil.
"""

import femheat as fh

warm = fh.Temperature(18)
model = fh.Model(
    fh.geometry.cellar(2, 2, cover=3, far=300, deep=300),
    materials={"soil": fh.Material(1.5)},
    boundaries={"floor": warm, "walls": warm, "ceiling": warm, "surface": fh.Temperature(8)},
)
solution = fh.solve_steady(model)
loss = -solution.heat_flow("surface")

# Seen from a distance, a square conducts like a circle whose radius is 0.5902 times its side.
known = 1.5 * 10 * fh.exact.shape_factor_buried_pipe(radius=0.5902 * 2, depth=4)
print(f"Loss: {loss:.2f} W/m; the equivalent buried pipe gives {known:.2f}")
solution.plot("cellar.png", title="A buried cellar", window=((-10, -12), (10, 0)))
