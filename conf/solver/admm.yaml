name: admm
preconditioner:
  name: red_black
  sweeps: 15
penalty: null
