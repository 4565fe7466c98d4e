name: precomputed
path: null
