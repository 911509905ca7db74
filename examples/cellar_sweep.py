"""A parameter sweep of a case file.

The script varies the soil and the cover of cellar.toml, which must lie beside it, to find how deep
the cellar must be in clay and in sand.
"""

from pathlib import Path

import numpy as np

import femheat as fh

SOILS, COVERS = ["clay", "sand"], [2, 4.5, 7]

# The empty list of links removes the ventilation, so the air exchanges heat only with the soil.
table = fh.sweep(
    Path(__file__).with_name("cellar.toml"),
    {
        "materials.soil": SOILS,
        "geometry.cover": [f"{cover} m" for cover in COVERS],
        "rooms.cellar.links": [[]],
    },
)
table.write("cellar_sweep.csv")
table.plot("room_swing.cellar", "room_lag.cellar").savefig("cellar_sweep.png")

damping_depths = []
for soil in SOILS:
    swings = table["room_swing.cellar"][table["materials.soil"] == soil]
    cover = np.interp(-np.log(3), -np.log(swings), COVERS)
    damping_depths.append((COVERS[-1] - COVERS[-2]) / np.log(swings[-2] / swings[-1]))
    print(
        f"In {soil} the air swings by less than 3 K under a cover of {cover:.1f} m, "
        f"and each further {damping_depths[-1]:.2f} m divides the swing by e"
    )
