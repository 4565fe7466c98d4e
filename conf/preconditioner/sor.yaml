name: sor
omega: 1.0
