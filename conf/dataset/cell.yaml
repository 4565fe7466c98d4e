name: cell
size: null
crop: null
colour: false
