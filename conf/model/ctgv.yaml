name: ctgv
sigma: null
c: 0.7
delta2: null
form: uv
