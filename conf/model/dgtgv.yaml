name: dgtgv
sigma: null
alpha: 1.0
