name: pdrq
preconditioner: null
sigma: null
tau: null
