name: richardson
damping: 1.0
