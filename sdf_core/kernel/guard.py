"""The guard against premia that rest on an exploding tail of 1/n."""

from sdf_core.section import Section


class Guard(Section):
    """When a fitted premium is marked unstable."""
