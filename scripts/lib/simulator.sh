# shellcheck shell=bash
# Builds the simulated GPU, and the program that runs on it. Source it after install.sh.

export SIMULATOR=$TARGET/simulated-gpu

# Prints the folder of NVIDIA's wheels, which hold the headers and the real compiler.
nvidia_wheels() { "$VENV/bin/python" -c 'import nvidia; print(list(nvidia.__path__)[0])'; }

# Ranks that start together take turns, and all but the first find nothing to do.
build_simulator() (
    mkdir -p "$SIMULATOR"
    exec 9>"$SIMULATOR/lock"
    flock 9
    need_build_tools
    need_python
    make --silent --jobs=2 -C tests/simulated-gpu OUT="$SIMULATOR" WHEELS="$(nvidia_wheels)"
    # The compiled dependencies are those of the ordinary build; only the program lands elsewhere.
    CARGO_BUILD_BUILD_DIR=$TARGET cargo build --quiet --release --locked --features cuda --target-dir "$SIMULATOR"
)
