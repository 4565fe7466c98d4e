name: nuclear_tv
fidelity: l2
coupled: true
delta: null
background: 0.0
bounds: null
alpha: null
