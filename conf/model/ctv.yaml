name: ctv
sigma: null
