"""One full-size granule as a whole command, start-up included, beside a plain script."""

from statistics import median

from benchmarks.batch import baseline, ours
from benchmarks.granules import granule_folder
from benchmarks.measuring import in_turns, ratio_text

ROUNDS = 7


def main() -> None:
    folder = granule_folder(1)
    plain, own = in_turns(
        lambda: baseline("netcdf4", folder)[0].seconds,
        lambda: ours(folder, "--model", "lw-c")[0].seconds,
        rounds=ROUNDS,
    )
    print(f"plain script: {median(plain):.2f} s; run --model lw-c: {median(own):.2f} s")
    print(f"{ratio_text(plain, own)} times as fast")


if __name__ == "__main__":
    main()
