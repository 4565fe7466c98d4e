name: dgtv
sigma: null
c: 0.99
