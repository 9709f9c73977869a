"""From flags to a call of the library."""

import os

import dbsample
from dbsample import ToTable
from dbsample.api.settings import is_subset, listing_keywords, sample_keywords, subset_keywords
from dbsample.cli.console import Console
from dbsample.cli.flags import Flags
from dbsample.cli.signals import stoppable
from dbsample.common.terminal import printable

_OF_A_FILE = {"output", "delimiter", "excel", "sql_table"}


def act(flags: Flags, console: Console) -> None:
    if flags.pop("list", False):
        _list({name: flags[name] for name in flags if name not in ("quiet", "verbose")}, console)
        return
    if "recipe" in flags:
        from dbsample.api.recipes import settings_of

        flags = settings_of(flags["recipe"], flags)
    with stoppable(flags.get("timeout")):
        (_subset if is_subset(flags) else _sample)({**flags, "progress": console.progress}, console)


def _list(flags: Flags, console: Console) -> None:
    keywords = listing_keywords(flags, _usual_output(flags))
    with stoppable(flags.get("timeout")):
        console.listed(dbsample.tables(**keywords))


def _sample(flags: Flags, console: Console) -> None:
    only_saves = "save_recipe" in flags and flags.pop("dry_run", False)
    keywords = sample_keywords(flags, _usual_output(flags))
    if only_saves:
        from dbsample.api.recipes import save_sample_recipe

        save_sample_recipe(keywords)
        return
    result = dbsample.sample(**keywords)
    written = (to.for_part(p) for to in keywords["to"] for p in result.manifest.get("parts", [""]))
    places = [f"table {to.into}" if isinstance(to, ToTable) else to.path for to in written]
    console.sampled(result, [*places, *filter(None, [flags.get("report")])])


def _subset(flags: Flags, console: Console) -> None:
    keywords = subset_keywords(flags, {"format": "sql"} if flags.get("output", "-") == "-" else {})
    result = dbsample.subset(**keywords)
    if "dry_run" in flags:
        console.close()
        text = result.review(in_full="verbose" in flags)
        print("\n".join(map(printable, text.split("\n"))), flush=True)
    else:
        places = [
            keywords["output"] and keywords["output"].path,
            result.into_db,
            flags.get("report"),
        ]
        console.subsetted(result, [place for place in places if place])


def _usual_output(flags: Flags) -> Flags:
    for_people = os.isatty(1) and _OF_A_FILE.isdisjoint(flags)
    return {"format": "table"} if for_people else {}
