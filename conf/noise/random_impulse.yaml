name: random_impulse
rate: 0.1
