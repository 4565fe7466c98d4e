name: tgv
fidelity: l2
coupled: true
alpha1: null
alpha0: null
