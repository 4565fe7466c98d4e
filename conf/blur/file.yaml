name: file
boundary: periodic
path: null
normalise: true
