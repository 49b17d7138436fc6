"""One small crowd, as each simulator would export it."""

import json

from support import walkers_table

TABLE = walkers_table(2, 6)
ROWS = TABLE.to_dict("records")
FEET = 0.3048


def lines(pattern):
    return "".join(pattern.format(**row, x_ft=row["x"] / FEET, y_ft=row["y"] / FEET) + "\n" for row in ROWS)


def nested(outer, inner):
    return "".join(
        outer.format(
            frame=frame,
            time=frame / 5,
            rows="".join(inner.format(**row) for row in ROWS if row["frame"] == frame),
        )
        for frame in range(6)
    )


VISWALK = "$VISION\n* File: hall.inpx\n* No;SimSec;CoordCentX;CoordCentY\n* \n$PEDESTRIAN:"
PATHFINDER = {
    str(person): {
        str(row["time"]): {"position": {"x": row["x"], "y": row["y"]}} for row in ROWS[person - 1 :: 2]
    }
    for person in (1, 2)
}
EXPORTS = {
    "vadere.traj": "#IDXCOL=2\npedestrianId simTime endTime-PID1 startX-PID1 startY-PID1 endX-PID1\n"
    + lines("{id} {time} 9 {x} {y} 0"),
    "viswalk.pp": f"{VISWALK}NO;SIMSEC;COORDCENTX;COORDCENTY\n" + lines("{id};{time};{x};{y}"),
    "viswalk_joined.pp": f"{VISWALK}SIMSEC;NO;COORDCENT\n" + lines("{time};{id};{x} {y} 0.000"),
    "pathfinder.csv": '"t","id","name","x","y","z"\n"s","","","m","m","m"\n'
    + lines('{time},{id},"a",{x},{y},0'),
    "pathfinder_feet.csv": "t,id,x,y\ns,,ft,ft\n" + lines("{time},{id},{x_ft},{y_ft}"),
    "pathfinder.json": json.dumps(PATHFINDER),
    "crowdit.csv": "time,pedID,posX,posY\n" + lines("{time},{id},{x},{y}") + "1.2,1,,\n",
    "jpscore.txt": "#description: jpscore (0.8.4)\n#framerate: 5.00\n#X,Y,Z: the coordinates (in metres)\n"
    "#V: speed (in m/s)\n\n#ID\tFR\tX\tY\tZ\tA\n" + lines("{id}\t{frame}\t{x}\t{y}\t0\t0.2"),
    "petrack.txt": "# raw file: cam_fps50.trc\n# framerate: 5 fps\n"
    + "".join(f"#{person:3}|\n" for person in range(1, 400))
    + "# id frame x/m y/m z/m\n"
    + lines("{id} {frame} {x} {y} 1.7"),
    "sumo.csv": "timestep_time;vehicle_id;person_id;person_x;person_y\n-0.2;;;;\n0;bus;;;\n"
    + lines("{time};;walk.{id};{x};{y}"),
    "sumo.xml": "<fcd-export>\n"
    + nested(
        '<timestep time="{time}">\n<vehicle id="bus" x="0" y="9"/>\n{rows}</timestep>\n',
        '<person id="p{id}" x="{x}" y="{y}"/>\n',
    )
    + "</fcd-export>\n",
}
JPSCORE_XML = (
    "<trajectories><header><frameRate>5</frameRate></header>"
    + nested('<frame ID="{frame}">{rows}</frame>', '<agent ID="{id}" x="{x}" y="{y}"/>')
    + "</trajectories>"
)
KALIBR = """cam0:
  camera_model: pinhole
  intrinsics: [500, 505, 320, 236]
  distortion_model: equidistant
  distortion_coeffs: [-0.01, 0.02, 0.003, 0.001]
  resolution: [640, 480]
cam1:
  T_cn_cnm1: [[1, 0, 0, -0.12], [0, 1, 0, 0.003], [0, 0, 1, 0], [0, 0, 0, 1]]
  camera_model: pinhole
  intrinsics: [510, 508, 315, 244]
  distortion_model: radtan
  distortion_coeffs: [-0.12, 0.02, 0, 0.002]
  resolution: [640, 480]
"""
ROS_ECHO = """height: 480
width: 640
distortion_model: plumb_bob
d: [0, 0, 0, 0, 0]
k: [240, 0, 319.5, 0, 240, 239.5, 0, 0, 1]
p: [240, 0, 319.5, 0, 0, 240, 239.5, 0, 0, 0, 1, 0]
binning_x: 2
binning_y: 2
roi: {x_offset: 160, y_offset: 120, width: 320, height: 240}
---
"""
