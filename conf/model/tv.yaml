name: tv
fidelity: l2
coupled: true
alpha: null
lambda255: null
