#!/bin/sh
# Tests vineq-ampl: run.sh DRIVER PYTHON, where PYTHON has Pyomo.
set -eu
VINEQ_AMPL=$1 exec "$2" -B "$(dirname "$0")/main.py"
