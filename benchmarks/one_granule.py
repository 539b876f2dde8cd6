"""One full-size granule as a whole command, start-up included, beside a plain script."""

from benchmarks.batch import baseline, ours
from benchmarks.granules import granule_folder

ROUNDS = 7


def main() -> None:
    folder = granule_folder(1)
    rounds = [(baseline("netcdf4", folder), ours(folder, "--model", "lw-c")) for _ in range(ROUNDS)]
    plain, own = (min(cost.seconds for cost, _ in costs) for costs in zip(*rounds, strict=True))
    print(f"plain script: {plain:.2f} s; run --model lw-c: {own:.2f} s, {plain / own:.2f} times as fast")


if __name__ == "__main__":
    main()
