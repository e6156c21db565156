"""The health checks as asset checks. Partitioned ones would stay "planned" in a ranged run."""

from collections.abc import Iterator

import dagster as dg

from sdf_assets.health.checks import CHECKS
from sdf_assets.pipeline import publishing

_SEVERITIES = {"warn": dg.AssetCheckSeverity.WARN, "error": dg.AssetCheckSeverity.ERROR}


@dg.multi_asset_check(
    specs=[
        dg.AssetCheckSpec(check.name, asset=check.table, description=check.description) for check in CHECKS
    ],
    can_subset=True,
    required_resource_keys={"home"},
)
def health(context) -> Iterator[dg.AssetCheckResult]:  # type: ignore[no-untyped-def]
    home = context.resources.home
    with home.warehouse.writing() as db:
        findings = publishing.findings(db, home)
    for finding in findings:
        check = finding.check
        if dg.AssetCheckKey(dg.AssetKey(check.table), check.name) in context.selected_asset_check_keys:
            yield dg.AssetCheckResult(
                passed=finding.passed,
                asset_key=check.table,
                check_name=check.name,
                severity=_SEVERITIES[check.severity],
                metadata={"finding": finding.message, "day": str(finding.day or ""), **finding.numbers},
            )
