"""The public Python interface of sdf-monitor."""
