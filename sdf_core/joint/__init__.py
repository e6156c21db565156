"""The joint SDF: one likelihood fit for all horizons, held steady by a prior. See docs/joint.md."""
