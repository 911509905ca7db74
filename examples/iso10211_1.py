"""Half of a square column (ISO 10211, case 1).

One face is warm. The solver warns that the heat flow is infinite at the corner where 20 °C meets
0 °C. The warning is correct, and the standard compares only temperatures.
"""

import femheat as fh

model = fh.Model(
    fh.geometry.plate(0.5, 1),
    materials={"plate": fh.Material(1)},
    boundaries={"top": fh.Temperature(20), "left": fh.Temperature(0), "bottom": fh.Temperature(0)},
)

if __name__ == "__main__":
    solution = fh.solve_steady(model)
    top_row = solution.temperature([(column / 8, 7 / 8) for column in (1, 2, 3, 4)])
    print(f"Top row: {top_row.round(2).tolist()} °C; the standard gives [9.7, 13.4, 14.7, 15.1]")
    solution.plot("iso10211_1.png", title="ISO 10211, case 1")
