name: peppers
size: null
crop: null
colour: false
