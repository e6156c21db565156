"""The health checks as asset checks. They are not partitioned: each judges the newest days."""

from collections.abc import Iterator

import dagster as dg

from sdf_assets.defs import metadata
from sdf_assets.defs.names import Names
from sdf_assets.defs.resources import home_of
from sdf_assets.health.checks import CHECKS
from sdf_assets.pipeline import publishing


def health_checks(names: Names) -> dg.AssetChecksDefinition:
    @dg.multi_asset_check(
        name=names.of("health"),
        specs=[
            dg.AssetCheckSpec(check.name, asset=names.key(check.table), description=check.description)
            for check in CHECKS
        ],
        can_subset=True,
        required_resource_keys={names.resource},
    )
    def health(context: dg.AssetCheckExecutionContext) -> Iterator[dg.AssetCheckResult]:
        home = home_of(context, names)
        with home.warehouse.writing() as db:
            findings = publishing.findings(db, home)
        for finding in findings:
            check, asset = finding.check, names.key(finding.check.table)
            if dg.AssetCheckKey(asset, check.name) in context.selected_asset_check_keys:
                yield dg.AssetCheckResult(
                    passed=finding.passed,
                    asset_key=asset,
                    check_name=check.name,
                    severity=metadata.severity(finding),
                    metadata=metadata.of_finding(finding),
                )

    return health
