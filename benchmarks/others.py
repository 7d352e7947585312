"""The strongest peers on further real sets, which the package cannot download. Run it by `make bench`.

It reads every file of arrays `X` and `y` in the folder `prepared` under `THDDC_DATA`. With none, it changes nothing.
"""

from benchmarks import fields, number
from benchmarks.harness import Row, fill_tables

TOLD = ("THDDC", "k-means", "Leiden", "UMAP + k-means")
NOT_TOLD = ("THDDC", "Leiden", "UMAP + HDBSCAN", "EVoC")


def design(sets: list[str], methods: tuple[str, ...]) -> list[Row]:
    return [{"data": data, "method": method, "seed": seed} for data in sets for method in methods for seed in range(3)]


if __name__ == "__main__":
    if sets := sorted(path.stem for path in fields.PREPARED.glob("*.npz")):
        fill_tables(
            others=(fields.measure, design(sets, TOLD)),
            others_number=(number.measure, design(sets, NOT_TOLD)),
        )
