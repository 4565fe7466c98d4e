name: block_red_black
sweeps: 1
recorrect: false
