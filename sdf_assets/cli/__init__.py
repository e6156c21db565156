"""The sdfmon command."""

from sdf_assets.cli.allocators import keep_freed_memory

keep_freed_memory()
