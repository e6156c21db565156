"""The inbox sensor, as the daemon calls it."""

import dagster as dg

from sdf_assets.definitions import build_definitions
from tests import homes


def tick(home, cursor=None, definitions=None):
    """Whether the sensor starts an update, and its new cursor."""
    definitions = definitions or build_definitions(home)
    with homes.instance(home) as instance:
        context = dg.build_sensor_context(instance, cursor, definitions=definitions)
        result = definitions.resolve_sensor_def("inbox").evaluate_tick(context)
    return [request.job_name for request in result.run_requests] == ["update"], result.cursor
