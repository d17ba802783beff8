"""What pyproject.toml cannot say: the C extension, and weights/ and web/ as subpackages."""

from setuptools import Extension, find_packages, setup

from tools.building.commands import BuildKernel, TaggedWheel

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
    ext_modules=[Extension("gamutcli.native._kernel", sources=[], py_limited_api=True)],  # BuildKernel finds them
    cmdclass={"build_ext": BuildKernel, "bdist_wheel": TaggedWheel},
)
