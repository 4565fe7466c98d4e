name: mtgv
sigma: null
alpha: 2.0
form: uv
