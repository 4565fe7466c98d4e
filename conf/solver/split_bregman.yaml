name: split_bregman
penalty: 2.0
sweeps: 1
