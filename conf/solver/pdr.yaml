name: pdr
preconditioner: null
sigma: null
tau: null
