name: gaussian
boundary: periodic
sigma: 1.5
size: null
