#!/bin/sh
# Usage: test_copy.sh sanitize|oldest PYTHON
# Builds and tests a copy of the project under build/, which leaves the everyday build alone.
set -eu
copy=build/$1
python=$2
mkdir -p "$copy"
find "$copy" -name '*.py' -delete # Otherwise a module that was renamed would live on in the copy.
tar -cf - --exclude='*.so' --exclude=__pycache__ --exclude=_build --exclude=auto_examples \
    bayessurv benchmarks doc examples tests tools conftest.py setup.py pyproject.toml README.md LICENSE |
    tar -xf - -C "$copy"
cd "$copy"
export PYTHONPATH="$PWD"
if [ "$1" = sanitize ]; then
    BAYESSURV_SANITIZE=1 "$python" setup.py -q build_ext --inplace
    # Python is not built with the sanitizer, so its runtime must load first, with C++'s for exceptions in
    # other packages. Python frees little at exit, which would all count as leaks.
    LD_PRELOAD="$(${CC:-gcc} -print-file-name=libasan.so) $(${CC:-gcc} -print-file-name=libstdc++.so.6)"
    export LD_PRELOAD ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1
else
    "$python" setup.py -q build_ext --inplace
fi
OPENBLAS_NUM_THREADS=1 exec "$python" -m pytest -q -n auto --dist worksteal
