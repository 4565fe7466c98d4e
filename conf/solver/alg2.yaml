name: alg2
tau: null
gamma: 0.7
