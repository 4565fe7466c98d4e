name: barbara256
size: null
crop: null
colour: false
