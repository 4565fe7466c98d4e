name: coffee
size: null
crop: null
colour: false
