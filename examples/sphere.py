"""An insulated spherical tank.

The script computes the heat flow into a tank of liquid nitrogen.
"""

import femheat as fh
from femheat.exact import Layer

model = fh.Model(
    fh.geometry.sphere(0.25, [("steel", 0.005), ("foam", 0.1)]),
    materials={"steel": fh.Material(17), "foam": fh.Material(0.025)},
    boundaries={"inside": fh.Temperature(-196), "outside": fh.Convection(20, h=10)},
)
solution = fh.solve_steady(model)
leak = solution.heat_flow("outside")

layers = [Layer(thickness=0.005, conductivity=17), Layer(thickness=0.1, conductivity=0.025)]
known = fh.exact.layered_sphere(0.25, layers, inside=-196, outside=20, outside_h=10)
print(f"Heat gain: {leak:.2f} W; resistances in series give {-known.heat_flow:.2f}")
solution.plot("sphere.png", title="An insulated spherical tank")
