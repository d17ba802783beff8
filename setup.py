"""What pyproject.toml cannot say: the optional C extension, and weights/ and web/ as subpackages."""

from pathlib import Path

from setuptools import Extension, find_packages, setup

SOURCES = Path("src/gamutcli/native/csrc")

kernel = Extension(
    "gamutcli.native._kernel",
    sources=sorted(path.as_posix() for path in SOURCES.glob("*.c")),
    depends=sorted(path.as_posix() for path in SOURCES.rglob("*.h")),
    # No -ffast-math: rounding by adding a large constant needs additions to stay in order.
    extra_compile_args=[
        "-std=gnu11",
        "-O3",
        "-fno-math-errno",
        "-fno-trapping-math",
        "-ffp-contract=fast",
        "-fno-wrapv",
    ],
    libraries=["m"],
    py_limited_api=True,
    optional=True,  # without a compiler, expand runs on NumPy and reduce on torch
)

setup(
    packages=[*find_packages("src"), "gamutcli.weights", "gamutcli.web"],
    package_dir={"": "src", "gamutcli.weights": "weights", "gamutcli.web": "web"},
    package_data={
        "gamutcli": ["py.typed"],
        "gamutcli.native": ["*.pyi"],
        "gamutcli.weights": ["*.npz", "README.md"],
        "gamutcli.web": ["*.js", "*.html", "*.css"],
    },
    include_package_data=False,
    ext_modules=[kernel],
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
