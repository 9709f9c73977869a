"""docs/cli.md, which `make docs` writes from the flags themselves."""

from itertools import groupby

from dbsample.cli.flags import command


def render():
    parser = command()
    [source] = [each for each in parser.params if each.name == "source"]
    options = [each for each in parser.params if each is not source]
    lines = [
        "# The command",
        "",
        "<!-- Generated from the declared options by `make docs`. -->",
        "",
        "    dbsample SOURCE [options]",
        "",
        parser.help,
        "",
        f"`SOURCE`: {source.help}",
    ]
    for group, members in groupby(options, lambda option: option.rich_help_panel):
        lines += ["", f"## {group}", "", "| flag | meaning |", "| --- | --- |"]
        for option in members:
            names = f"{', '.join(option.opts)} {option.metavar}".strip()
            lines.append(f"| `{names}` | {option.help.replace('*', chr(92) + '*')} |")
    examples, codes = parser.epilog.removeprefix("Examples:\n").split("\n\n")
    lines += ["", "## Examples", "", *(f"    {line}" for line in examples.splitlines())]
    return "\n".join([*lines, "", codes.strip()])


if __name__ == "__main__":
    print(render())
