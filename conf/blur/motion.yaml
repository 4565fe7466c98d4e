name: motion
boundary: periodic
length: 9.0
angle: 0.0
