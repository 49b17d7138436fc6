"""Speed and memory, each as a ratio to a peer on the same work. Run it with nothing else running.

python benchmarks/speed.py [RACE ...]
"""

from importlib import import_module

from figures import arguments

RACES = ["tracking", "kernels", "points", "drawing", "crowd", "scoring", "scaling", "sensors", "starting"]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("races", nargs="*", default=RACES, help=", ".join(RACES))
    options = parser.parse_args()
    print("| Work | Ours | Beside | Ratio | Target |\n| --- | --- | --- | --- | --- |")
    for name in options.races:
        for row in import_module(f"races.{name}").race(options.work, options.seed):
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
