name: condat_vu
tau: null
sigma: null
