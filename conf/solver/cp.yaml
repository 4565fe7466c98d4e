name: cp
tau: null
sigma: null
relaxation: 1.0
backend: fused
