"""The strongest peers on further real sets, which the package cannot download. Run it by `make bench`.

It reads every file of arrays `X` and `y` in the folder `prepared` under `THDDC_DATA`. With none, it changes nothing.
"""

from benchmarks import fields, number
from benchmarks.harness import fill_tables

TOLD = ("THDDC", "k-means", "Leiden", "UMAP + k-means")
NOT_TOLD = ("THDDC", "Leiden", "UMAP + HDBSCAN", "EVoC")

if __name__ == "__main__":
    if sets := sorted(path.stem for path in fields.PREPARED.glob("*.npz")):
        fill_tables(
            others=(fields.measure, [{"data": d, "method": m, "seed": 0} for d in sets for m in TOLD]),
            others_number=(number.measure, [{"data": d, "method": m, "seed": 0} for d in sets for m in NOT_TOLD]),
        )
