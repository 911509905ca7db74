"""A building corner with a balcony (ISO 10211, case 3).

This 3D thermal bridge faces two rooms and the outside. The script computes its thermal coupling
coefficients and the lowest surface temperature of the lower room.
"""

import femheat as fh
from femheat.geometry import Box, Solid, Space, compose


def corner(offset, bottom=0, top=2.15):
    return Box((offset, offset, bottom), (1.3, 1.3, top))


building = compose(
    [
        Space("outside", corner(-1)),
        Solid("outer leaf", corner(0)),
        Solid("insulation", corner(0.1)),
        Solid("inner leaf", corner(0.15)),
        Space("lower room", corner(0.3, top=1)),
        Space("upper room", corner(0.3, bottom=1.2)),
        Solid("screed", corner(0.3, bottom=1.15, top=1.2)),
        Solid("slab", Box((0.15, -0.6, 1), (1.3, 1.3, 1.15))),
    ]
)
model = fh.Model(
    building,
    materials={
        "outer leaf": fh.Material(1),
        "insulation": fh.Material(0.04),
        "inner leaf": fh.Material(0.7),
        "screed": fh.Material(1),
        "slab": fh.Material(2.5),
    },
    boundaries={
        "lower room": fh.Convection(20, resistance=0.2),
        "upper room": fh.Convection(15, resistance=0.2),
        "outside": fh.Convection(0, resistance=0.05),
    },
)

if __name__ == "__main__":
    coupling = fh.building.coupling(model)
    loss = -coupling.heat_flows()["outside"]
    between_rooms = coupling.between("lower room", "upper room")
    coldest = coupling.coldest("lower room").temperature
    print(f"Heat loss: {loss:.2f} W; the standard gives 59.98")
    print(f"Coupling of the rooms: {between_rooms:.3f} W/K; the standard gives 2.094")
    print(f"Coldest point of the lower room: {coldest:.2f} °C; the standard gives 11.32")
    coupling.solution().plot("iso10211_3.png", title="ISO 10211, case 3")
