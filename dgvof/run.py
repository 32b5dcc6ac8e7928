"""`mpirun -n 8 python -m dgvof.run CASE`, the same as `dgvof run CASE`."""

import sys

from dgvof.cli import main

if __name__ == "__main__":
    raise SystemExit(main(["run", *sys.argv[1:]]))
