"""The files that describe a run, beside its rows."""

from functools import partial
from typing import Any

from dbsample.options.request import Request
from dbsample.options.values import checked_path
from dbsample.outputs.writing import FileWrite, dump_manifest, text_file

_FLAGS = {"manifest": "--manifest", "report": "--report", "save_recipe": "--save-recipe"}


class SideFiles:
    def __init__(self, request: Request | None = None) -> None:
        given = {flag: getattr(request, name, None) for name, flag in _FLAGS.items()}
        self.paths = {flag: checked_path(flag, p) for flag, p in given.items() if p is not None}
        self.texts: dict[str, str] = {}  # by flag, for all but the manifest

    def writes(self, manifest: dict[str, Any]) -> list[FileWrite]:
        return [
            text_file(path, self.texts[flag])
            if flag in self.texts
            else (path, partial(dump_manifest, manifest))
            for flag, path in self.paths.items()
        ]
