"""Integrating your own functional with scikit-fem.

The entropy that conduction generates in an insulated pipe is ∫ k |∇T|² / T², with T in kelvin. By
the second law it equals the entropy that leaves through the surfaces, less that which enters.
"""

from skfem import Functional
from skfem.helpers import dot, grad

import femheat as fh

CONDUCTIVITIES = {"foam glass": 0.06, "wool": 0.04}
HOT, COLD, KELVIN = 400, 30, 273.15

model = fh.Model(
    fh.geometry.pipe(0.05, [("foam glass", 0.03), ("wool", 0.05)]),
    materials={name: fh.Material(k) for name, k in CONDUCTIVITIES.items()},
    boundaries={"inside": fh.Temperature(HOT), "outside": fh.Temperature(COLD)},
)
solution = fh.solve_steady(model)
basis, temperatures = solution.to_skfem()


@Functional
def entropy_generation(w):
    return w.k * dot(grad(w.T), grad(w.T)) / w.T**2


by_layer = {
    name: entropy_generation.assemble(basis.with_elements(name), T=temperatures + KELVIN, k=k)
    for name, k in CONDUCTIVITIES.items()
}
generated = sum(by_layer.values())
balance = solution.heat_flow("inside") * (1 / (COLD + KELVIN) - 1 / (HOT + KELVIN))

for name, entropy in by_layer.items():
    print(f"Entropy generated in the {name}: {entropy:.4f} W/(m K)")
print(f"In all {generated:.4f} W/(m K); the surfaces' balance gives {balance:.4f}")
solution.plot("own_functional.png", title="A steam pipe with two layers of insulation")
