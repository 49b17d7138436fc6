"""The real trajectory files, with what they leave unsaid, and the sites where they are known."""

from harness import real_data
from sim import ReadOptions, Trajectories, read_trajectories
from sim.world import Site

FILES = {
    "ETH": ("eth/obsmat.txt", ReadOptions(fps=15)),
    "hotel": ("eth/biwi_hotel.txt", ReadOptions("sgan", 25)),
    "zara01": ("ucy/crowds_zara01.txt", ReadOptions("sgan", 25)),
    "students001": ("ucy/students001.txt", ReadOptions("sgan", 25)),
    "Grand Central": ("grand_central/first_10_minutes.csv", ReadOptions()),
    "Jülich corridor": ("juelich/traj_UNI_CORR_500_01.txt", ReadOptions(unit="m")),
    "Jülich narrow corridor": ("juelich/uo-050-180-180.txt", ReadOptions("petrack", 16, "cm")),
    "Jülich two-way corridor": ("juelich/bot-360-160-160.txt", ReadOptions("petrack", 16, "cm")),
    "Jülich bottleneck": ("juelich/040_c_56_h-.txt", ReadOptions()),
}

# From the front of the waiting area, down through the neck, and out.
_RIGHT_SIDE = [(2.8, 8), (2.8, 0), (0.4, 0), (0.25, -0.15), (0.25, -1.1), (3.5, -1.1), (3.5, -4)]
SITES = {
    "Jülich corridor": Site(
        walkable=((-10, 0), (8, 5)), zones={"in": ((6, 0), (8, 5)), "out": ((-10, 0), (-9, 5))}
    ),
    "Jülich narrow corridor": Site(
        walkable=(
            (-2, 10),
            (-2, 4),
            (0, 4),
            (0, -4),
            (-2, -4),
            (-2, -10),
            (4, -10),
            (4, -4),
            (1.8, -4),
            (1.8, 4),
            (4, 4),
            (4, 10),
        ),
        zones={"in": ((0.4, 8), (1.4, 9.5)), "out": ((0, -10), (1.8, -9))},
    ),
    "Jülich bottleneck": Site(
        walkable=(*_RIGHT_SIDE, *((-x, y) for x, y in reversed(_RIGHT_SIDE))),
        zones={"in": ((-2.8, 0), (2.8, 8)), "out": ((-1, -4), (1, -3))},
    ),
}


def real_paths(name: str) -> Trajectories:
    file, options = FILES[name]
    return read_trajectories(real_data() / file, options)
