"""The economic thickness of insulation.

Each centimetre of insulation costs the same but saves less heat than the one before. A parameter
sweep finds the thickness with the lowest total cost.
"""

import numpy as np

import femheat as fh

BRICK, K_BRICK, K_WOOL, R_INSIDE, R_OUTSIDE = 0.24, 0.8, 0.04, 0.13, 0.04
WOOL_PRICE = 150  # per m³
KILO_DEGREE_HOURS = 80 * 25  # 80 kKh of heating each year, for 25 years


def costs(thickness, heat_price):
    model = fh.Model(
        fh.geometry.wall([("brick", BRICK), ("wool", thickness)]),
        materials={"brick": fh.Material(K_BRICK), "wool": fh.Material(K_WOOL)},
        boundaries={
            "inside": fh.Convection(1, resistance=R_INSIDE),
            "outside": fh.Convection(0, resistance=R_OUTSIDE),
        },
    )
    solution = fh.solve_steady(model)
    u_value = solution.heat_flow("inside")
    cost = WOOL_PRICE * thickness + heat_price * KILO_DEGREE_HOURS * u_value
    return {"cost": (cost, "€/m²"), "U": (u_value, "W/(m²K)"), "error": solution.error}


prices = [0.06, 0.09, 0.15]  # per kWh
table = fh.sweep(costs, {"thickness": np.arange(8, 41) / 100, "heat_price": prices})
table.write("insulation_sweep.csv")
table.plot("cost").savefig("insulation_sweep.png")

bare = R_INSIDE + BRICK / K_BRICK + R_OUTSIDE
cheapest = {}
for price in prices:
    rows = [row for row in table.rows if row.inputs["heat_price"] == price]
    cheapest[price] = min(rows, key=lambda row: row.figures["cost"]).inputs["thickness"]
    known = np.sqrt(K_WOOL * price * KILO_DEGREE_HOURS / WOOL_PRICE) - K_WOOL * bare
    print(f"At {price} a kWh, {cheapest[price]} m is cheapest; the closed form gives {known:.3f}")
