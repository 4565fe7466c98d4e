name: chambolle
tau: 0.245
