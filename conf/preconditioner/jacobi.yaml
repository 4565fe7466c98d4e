name: jacobi
damping: 1.0
