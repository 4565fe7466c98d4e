name: red_black
sweeps: 1
