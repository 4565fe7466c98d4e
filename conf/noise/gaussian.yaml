name: gaussian
sigma: 0.1
