name: sure_local
tgv_weights: [0.25, 0.5, 1.0, 2.0]
tv_weights: [0.2, 0.38, 0.7, 1.3, 2.5]
mixed: false
iterations: 30
window: 9.0
temperature: 0.02
tile: 1024
seed: 0
