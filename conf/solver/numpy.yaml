name: numpy
tau: null
sigma: null
relaxation: 1.0
backend: numpy
