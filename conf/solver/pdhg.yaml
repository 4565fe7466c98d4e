name: pdhg
tau: 0.2
growth: 0.08
