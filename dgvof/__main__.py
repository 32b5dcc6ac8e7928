"""`python -m dgvof`, the same as the `dgvof` command."""

from dgvof.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
