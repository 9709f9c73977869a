"""Run the benchmark. It exits with 1 if a target is missed."""

import argparse
import sys

from benchmarks import (
    designs,
    fast,
    files,
    large_subsets,
    masking,
    one_pass,
    profiles,
    refreshing,
    report,
    scale,
    schemas,
    spark,
    start_up,
    subsets,
    writing,
)
from benchmarks.data import Databases

SUITES = {
    "start-up": start_up.start_up,
    "postgresql": one_pass.postgresql,
    "sqlite": one_pass.sqlite,
    "mariadb": one_pass.mariadb,
    "duckdb": one_pass.duckdb,
    "spark": spark.spark,
    "scale": scale.scale,
    "probing": designs.probing,
    "designs": designs.designs,
    "fast": fast.on_postgresql,
    "large-k": fast.large_k,
    "fast-elsewhere": fast.on_other_engines,
    "files": files.files,
    "profiles": profiles.profiles,
    "masking": masking.masking,
    "masked-people": masking.people,
    "subsets": subsets.subsets,
    "large-subsets": large_subsets.on_postgresql,
    "large-subsets-mysql": large_subsets.on_mysql,
    "other-tools": large_subsets.against_other_tools,
    "schemas": schemas.schemas,
    "refreshing": refreshing.refreshing,
    "writing": writing.writing,
}


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"any of {', '.join(SUITES)}; default: all")
    parser.add_argument(
        "--rows", type=int, default=10_000_000, help="the targets assume the default"
    )
    parser.add_argument("--publish", action="store_true", help="update docs/benchmarks.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no suite {unknown.pop()}: choose from {', '.join(SUITES)}")
    missed = False
    with Databases(arguments.rows) as databases:
        for suite in arguments.suites or SUITES:
            results = []
            for result in SUITES[suite](databases):
                if not results:
                    print(f"\n## {suite}\n\n{report.HEADER}")
                print(report.line(result), flush=True)
                results.append(result)
                missed |= result.met is False
            if arguments.publish:
                report.publish(suite, results)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
