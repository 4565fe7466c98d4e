name: disk
boundary: periodic
radius: 3.0
