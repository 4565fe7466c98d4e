name: sure
iterations: 100
seed: 0
