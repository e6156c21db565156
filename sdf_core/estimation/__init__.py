"""The paper's fit of the SDF.

`basis` makes the observations, and `objective` says what is minimised over the SDFs of `polynomial`.
`sample` prepares the observations, `search` finds the minimum, and `inference` gives its tests.
`fits` does all that for every month, and `single` for one sample.
"""
