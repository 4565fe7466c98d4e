name: ichol
