name: oracle
low: null
high: null
precision: 0.05
