"""Optional packages."""

from importlib.util import find_spec

from dbsample.common.errors import NotInstalled

# pyspark-client leaves out Spark's server.
_PACKAGES = {"pyspark": "pyspark-client", "spellchecker": "pyspellchecker"}


def require(*modules: str, extra: str, purpose: str) -> None:
    if missing := [module for module in modules if find_spec(module) is None]:
        packages = " ".join(_PACKAGES.get(module, module) for module in missing)
        raise NotInstalled(
            f'{purpose} needs {" and ".join(missing)}. Run: pip install "dbsample[{extra}]"\n'
            f"Under pipx: pipx inject dbsample {packages}"
        )
