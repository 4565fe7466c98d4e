name: ssor
omega: 1.0
