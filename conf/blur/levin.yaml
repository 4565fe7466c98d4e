name: levin
boundary: periodic
index: 1
