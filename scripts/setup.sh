#!/usr/bin/env bash
# Make .venv/bin hold python, dgvof and the mpirun that matches its DOLFINx. See docs/install.md.
set -euo pipefail
cd "$(dirname "$0")/.."

MINIMUM=0.10
# Present in a .venv that this script made. It stays empty until the set-up is complete.
OURS=.venv/dgvof-made
# What the finished set-up was made from.
STAMP=.venv/dgvof-stamp

say() { echo "setup: $*" >&2; }

has_dolfinx() {
    UCX_TLS=${UCX_TLS:-self,sm,tcp} "$1" - "$MINIMUM" >/dev/null 2>&1 <<'PYTHON'
import sys
from mpi4py import MPI
from petsc4py import PETSc
import dolfinx

def release(version):
    return [int(part) for part in version.split(".")[:2]]

assert sys.version_info >= (3, 11) and PETSc.ScalarType.__name__ == "float64"
assert release(dolfinx.__version__) >= release(sys.argv[1])
PYTHON
}

takes_wheel() {
    "$1" - >/dev/null 2>&1 <<'PYTHON'
import ensurepip, platform, sys, sysconfig

assert sys.version_info >= (3, 12) and not sysconfig.get_config_var("Py_GIL_DISABLED")
assert sys.platform == "linux" and platform.machine() == "x86_64"
assert [int(part) for part in platform.libc_ver()[1].split(".")] >= [2, 34]
PYTHON
}

# Print the first of the Pythons that passes the test named in $1. PYTHON overrules the search.
find_python() {
    local test=$1 python
    shift
    [ -z "${PYTHON:-}" ] || set -- "$PYTHON"
    for python in "$@"; do
        if "$test" "$python"; then
            echo "$python"
            return
        fi
    done
    return 1
}

install_debian_packages() {
    local version as_root=()
    command -v apt-get >/dev/null || return 1
    [ "$(id -u)" = 0 ] || as_root=(sudo -n)
    "${as_root[@]}" apt-get update -qq 2>/dev/null || return 1
    version=$(LC_ALL=C apt-cache policy python3-dolfinx | sed -n 's/ *Candidate: \([0-9]*:\)\?//p')
    [[ $version == [0-9]* ]] && dpkg --compare-versions "$version" ge "$MINIMUM" || return 1
    say "installing Debian's DOLFINx $version"
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq \
        python3-dolfinx python3-dolfinx-real python3-venv python3-dev gcc mpi-default-bin
}

give_up() {
    cat >&2 <<MESSAGE
setup: found no DOLFINx $MINIMUM or newer (real PETSc, Python >= 3.11), no Python >= 3.12 with venv
on x86-64 Linux (glibc >= 2.34) for its wheel, and no Debian package that is new enough and may be
installed. Do one of these, then run make again:

  conda create -n dgvof -c conda-forge fenics-dolfinx petsc4py mpich && conda activate dgvof
  spack install py-fenics-dolfinx+petsc4py && spack load py-fenics-dolfinx
  make setup PYTHON=/path/to/python    # one that has DOLFINx, or is 3.12 or newer
MESSAGE
    exit 2
}

make_venv() {
    rm -rf .venv
    mkdir .venv
    touch "$OURS"
    "$1" -m venv .venv
}

# --system-site-packages would miss a DOLFINx that lives in a venv, a Spack view or a module.
borrow_packages() {
    local site
    site=$(.venv/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
    "$1" - >"$site/borrowed.pth" <<'PYTHON'
import glob, sys

for folder in filter(None, sys.path):
    print(f"import site; site.addsitedir({folder!r})")
# PyPI's mpi4py looks for MPI in the running environment, and would fall back on the system's.
libraries = f"{sys.prefix}/lib"
if sys.prefix != "/usr" and glob.glob(f"{libraries}/libmpi.so*"):
    print(f"import os; os.environ.setdefault('MPI4PY_LIBMPI', {libraries!r})")
PYTHON
}

# Several MPIs may be installed, so try each launcher on a job of two ranks.
link_mpirun() {
    local prefix name launcher launchers=() size
    prefix=$("$1" -c 'import sys; print(sys.prefix)')
    for name in "$prefix/bin/mpirun" mpirun mpiexec mpirun.openmpi mpirun.mpich; do
        while read -r launcher; do launchers+=("$launcher"); done < <(type -aP "$name")
    done
    for launcher in ${launchers[@]+"${launchers[@]}"}; do
        [ "$launcher" -ef .venv/bin/mpirun ] && continue
        size=$(OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 \
            OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe \
            MPIEXEC_TIMEOUT=60 "$launcher" -n 2 .venv/bin/python -c \
            'import dgvof, mpi4py.MPI as m; m.COMM_WORLD.rank or print(m.COMM_WORLD.size)' \
            2>/dev/null </dev/null) || continue
        [ "$size" = 2 ] || continue
        # A script, not a link: a launcher looks for its helpers beside the path it was called by.
        printf '#!/usr/bin/env bash\nexec %q "$@"\n' "$launcher" >.venv/bin/mpirun
        chmod +x .venv/bin/mpirun
        return
    done
    say "no mpirun here started two ranks of this DOLFINx's MPI, so .venv/bin has none."
    say "Put that MPI's bin folder on PATH and run make setup again, or use srun."
}

install_dgvof() { .venv/bin/python -m pip install --quiet --disable-pip-version-check "$@"; }

install_beside_dolfinx() {
    # DOLFINx was compiled against this NumPy, so pip may not put another in front of it.
    install_dgvof -e '.[dev]' "numpy==$("$1" -c 'import numpy; print(numpy.__version__)')"
    [ -x .venv/bin/mpirun ] || link_mpirun "$1"
}

use_existing() {
    say "using the DOLFINx of $1"
    make_venv "$1"
    borrow_packages "$1"
    install_beside_dolfinx "$1"
}

install_wheel() {
    say "installing DOLFINx and dgvof into .venv; this takes a minute or two"
    install_dgvof -e '.[dolfinx,dev]'
}

# A .venv that is complete, or that the user made, is added to and never deleted.
keeps_venv() {
    .venv/bin/python -m pip --version >/dev/null 2>&1 || return 1
    [ ! -e "$OURS" ] || { [ "$(cat "$OURS")" = "$PWD" ] && has_dolfinx .venv/bin/python; }
}

main() {
    local python stamp pyenv
    stamp="$PWD $(cksum <pyproject.toml)"
    if [ -x .venv/bin/python ] && [ -x .venv/bin/dgvof ] && [ -x .venv/bin/mpirun ] &&
        [ "$(cat "$STAMP" 2>/dev/null)" = "$stamp" ]; then
        return
    fi
    rm -f "$STAMP"
    pyenv=$(pyenv root 2>/dev/null || echo "${PYENV_ROOT:-${HOME:-}/.pyenv}")

    if keeps_venv; then
        if has_dolfinx .venv/bin/python; then
            install_beside_dolfinx .venv/bin/python
        elif takes_wheel .venv/bin/python; then
            install_wheel
        else
            say "your own .venv has no DOLFINx and cannot take its wheel. Move it, and try again."
            exit 2
        fi
    elif [ ! -e "$OURS" ] && [ -e .venv/pyvenv.cfg ] && [ -x .venv/bin/python ]; then
        say "your own .venv has no pip. Install pip in it, or move it, and try again."
        exit 2
    elif python=$(find_python has_dolfinx python3 python /usr/bin/python3); then
        use_existing "$python"
    elif python=$(find_python takes_wheel python3 python3.{12..15} \
        "$pyenv"/versions/3.{12..15}*/bin/python /usr/bin/python3); then
        make_venv "$python"
        install_wheel
    elif [ -z "${PYTHON:-}" ] && install_debian_packages; then
        use_existing /usr/bin/python3
    else
        give_up
    fi

    if ! has_dolfinx .venv/bin/python; then
        say "DOLFINx was installed, but does not work:"
        .venv/bin/python -c 'import dgvof, dolfinx'
        exit 2
    fi
    [ ! -e "$OURS" ] || echo "$PWD" >"$OURS"
    echo "$stamp" >"$STAMP"
    say "done: try .venv/bin/dgvof --help"
}

main
