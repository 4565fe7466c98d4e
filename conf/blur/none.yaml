name: none
boundary: periodic
