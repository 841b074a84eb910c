"""Build the extension modules. Everything else about the package is in pyproject.toml."""

import os
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

# `make sanitize` sets this variable, to build with bounds checks and the address and undefined-behaviour sanitizers.
SANITIZE = os.environ.get("BAYESSURV_SANITIZE") == "1"
NUMPY_INCLUDE = Path(np.get_include())
# All extensions share this one copy of Cython's code for typed memoryviews, which halves the time to build.
SUPPORT_MODULE = "bayessurv._cython_support"

# None of these flags lets the compiler assume finite values or change the process's floating-point mode.
compile_args = ["-O3", "-g0", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math"]
link_args = []
if SANITIZE:
    link_args = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    compile_args += ["-O1", "-g1", *link_args]


def extension(name: str, source: Path | None = None) -> Extension:
    """Describe the extension module `name`, built from the .pyx file `source`. Cython generates a module without one.

    A change to a header beside the source, such as vector_loops.h beside vector.pyx, rebuilds the module.
    """
    return Extension(
        name,
        [str(source)] if source else [],
        include_dirs=[str(NUMPY_INCLUDE), "bayessurv/_numerics"],
        depends=[str(header) for header in source.parent.glob(f"{source.stem}_*.h")] if source else [],
        library_dirs=[str(NUMPY_INCLUDE.parent / "lib"), str(NUMPY_INCLUDE.parents[1] / "random" / "lib")],
        libraries=["npyrandom", "npymath", "m"],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION"), ("_REENTRANT", None)],
        extra_compile_args=compile_args,
        extra_link_args=link_args,
    )


kernels = [extension(".".join(path.with_suffix("").parts), path) for path in sorted(Path("bayessurv").rglob("*.pyx"))]

directives = {
    "language_level": 3,
    "boundscheck": SANITIZE,
    "initializedcheck": SANITIZE,
    "wraparound": False,
    "cdivision": True,
    "cpow": True,
    "auto_pickle": False,
}

# Cython's worker processes may import this file, and must not start another build.
if __name__ == "__main__":
    modules = cythonize(
        [extension(SUPPORT_MODULE), *kernels],
        shared_utility_qualified_name=SUPPORT_MODULE,
        build_dir="build/cython",
        compiler_directives=directives,
        nthreads=os.cpu_count(),
    )
    setup(ext_modules=modules, options={"build_ext": {"parallel": os.cpu_count()}})
