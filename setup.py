"""Build the extension modules. Everything else about the package is in pyproject.toml."""

import os
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

SANITIZE = os.environ.get("BAYESSURV_SANITIZE") == "1"
NUMPY = Path(np.get_include())
SHARED = "bayessurv._cython_support"  # one copy of the code behind typed arrays, which halves the time to build

# None of these lets the compiler assume finite values or change the process's floating-point mode.
compile_args = ["-O3", "-g0", "-fopenmp-simd", "-fno-math-errno", "-fno-trapping-math"]
link_args = []
if SANITIZE:
    link_args = ["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]
    compile_args += ["-O1", "-g1", *link_args]


def extension(name: str, source: Path | None = None) -> Extension:
    return Extension(
        name,
        [str(source)] if source else [],
        include_dirs=[str(NUMPY), "bayessurv/_numerics"],
        depends=[str(header) for header in source.parent.glob(f"{source.stem}_*.h")] if source else [],
        library_dirs=[str(NUMPY.parent / "lib"), str(NUMPY.parents[1] / "random" / "lib")],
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

if __name__ == "__main__":  # Cython's worker processes may import this file
    modules = cythonize(
        [extension(SHARED), *kernels],
        shared_utility_qualified_name=SHARED,
        build_dir="build/cython",
        compiler_directives=directives,
        nthreads=os.cpu_count(),
    )
    setup(ext_modules=modules, options={"build_ext": {"parallel": os.cpu_count()}})
